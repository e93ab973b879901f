//go:build !purego

package registers

func exaMerge(arrays []Exa) bool {
	if HasAVX2 {
		return exaMergeAVX2(arrays)
	}
	return exaMergePortable(arrays)
}

//go:noescape
func exaMergeAVX2(arrays []Exa) (changed bool)

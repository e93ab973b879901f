//go:build !amd64 || purego

package registers

func exaMerge(arrays []Exa) bool { return exaMergePortable(arrays) }

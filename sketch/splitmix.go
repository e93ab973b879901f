package sketch

// SplitMix64 places the items of the filters and the frequency sketches, so it is
// part of their encodings.
const splitMixStep = 0x9e3779b97f4a7c15

// splitMix returns the generator's output after n steps from a seed.
func splitMix(seed, n uint64) uint64 { return splitMixFinish(seed + n*splitMixStep) }

func splitMixFinish(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

package sketch

// Bounds returns Count and an interval that holds the true count at least about
// 95% of the time.
func (s *HLLPP) Bounds() (count, low, high uint64) {
	if s.form == formSparse {
		return sparseBounds(int(s.n))
	}
	u := borrowUnion(s)
	defer unions.Put(u)
	return u.Bounds()
}

// sparseBounds allows for the elements that share a token.
func sparseBounds(tokens int) (count, low, high uint64) {
	if n := uint64(tokens); n <= 1024 { // the mean is under 0.016, so what follows gives the same
		return n, n, n
	}
	collisions := linearCount(tokens) - float64(tokens)
	return sparseCount(tokens), uint64(tokens), uint64(tokens + poissonQuantile(collisions, 0.975))
}

package sketch

// Add adds a copy of the item, and grows the filter if it must. An error says
// why it may not grow, and leaves the filter as it was.
func (f *Cuckoo) Add(item []byte) error { return f.AddIf(item, nil) }

// AddIf is Add, but before the filter grows it calls allow, if not nil, with the
// bytes it would take. An error from allow refuses the item.
func (f *Cuckoo) AddIf(item []byte, allow func(bytes int64) error) error {
	k := cuckooKeyOf(item)
	if !f.place(k) {
		buckets, err := f.nextTable(k)
		if err != nil {
			if !f.put(f.tables, k) {
				return err
			}
		} else {
			if allow != nil {
				if err := allow(int64(buckets * f.options.BucketSize)); err != nil {
					return err
				}
			}
			f.appendTable(buckets)
			f.slots().Write(f.offset(f.newest(), k))[0] = k.fingerprint
		}
	}
	f.items = min(f.items+1, int64(f.Slots()))
	f.digest = splitMix(0, f.digest+uint64(k.bucket)<<8+uint64(k.fingerprint))
	return nil
}

// place stores k without growing. It looks at older tables only if deletes or
// early growth have left room there, so that a plain run of adds costs the same
// however many tables there are.
func (f *Cuckoo) place(k cuckooKey) bool {
	tables := f.tables
	if f.deletes == 0 && f.items >= int64(f.Slots()/2) {
		tables = tables[len(tables)-1:]
	}
	return f.put(tables, k) || f.kick(k)
}

// put stores k in a free slot of its own buckets.
func (f *Cuckoo) put(tables []cuckooTable, k cuckooKey) bool {
	at := f.find(tables, k, 0)
	if at >= 0 {
		f.slots().Write(at)[0] = k.fingerprint
	}
	return at >= 0
}

// kick makes room for k in the newest table by a random walk. Each step's choice
// is a function of its number, so a walk that fails is retraced without a log.
func (f *Cuckoo) kick(k cuckooKey) bool {
	t := f.newest()
	seed := splitMix(0, uint64(f.items)<<32^uint64(f.deletes)^uint64(k.bucket))
	if seed&1 != 0 {
		k = k.other()
	}
	for step := range f.options.MaxKicks {
		k = f.swap(t, k, seed+uint64(step)).other()
		if at := f.findIn(t, k, 0); at >= 0 {
			f.slots().Write(at)[0] = k.fingerprint
			return true
		}
	}
	for step := f.options.MaxKicks - 1; step >= 0; step-- {
		k = f.swap(t, k.other(), seed+uint64(step))
	}
	return false
}

// swap exchanges k with the fingerprint in its bucket that draw picks.
func (f *Cuckoo) swap(t cuckooTable, k cuckooKey, draw uint64) cuckooKey {
	at := f.offset(t, k) + int((splitMix(0, draw)>>32)*uint64(f.options.BucketSize)>>32)
	evicted := f.slots().Read(at)[0]
	if evicted != k.fingerprint {
		f.slots().Write(at)[0] = k.fingerprint
	}
	return cuckooKey{k.bucket, evicted}
}

// nextTable returns the buckets of the table to add for k, or why there is none.
func (f *Cuckoo) nextTable(k cuckooKey) (buckets int, err error) {
	switch {
	case f.options.Expansion == 0:
		return 0, ErrCuckooFull
	case len(f.tables) == cuckooMaxTables:
		return 0, ErrCuckooExpansions
	}
	copies := f.count(k)
	if copies >= cuckooRepeatTables*2*f.options.BucketSize {
		return 0, errCuckooRepeats
	}
	// Copies of an item have two buckets in a table of any size, so a larger
	// table is no use to a filter that is mostly empty and short of room for them.
	buckets = f.newest().buckets
	if copies < 2 || f.items >= int64(f.Slots()/4) {
		buckets *= f.options.Expansion
	}
	if buckets*f.options.BucketSize > cuckooMaxBytes-f.Slots() {
		return 0, errCuckooSize
	}
	return buckets, nil
}

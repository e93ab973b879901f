package store

// Tx is one goroutine's access to the store. It is reused: Lock, work, Unlock.
type Tx struct {
	// DB is the database that keys are looked up in.
	DB int
	// Now is the transaction's one clock reading, in Unix milliseconds.
	Now int64

	store    *Store
	held     Locks
	changes  int64
	timeless bool // keys do not expire

	record   record
	position uint64
}

// NewTx returns a transaction that holds no locks.
func (s *Store) NewTx() *Tx { return &Tx{store: s} }

// Lock makes l the set of shards held. Asking again for the set already held
// costs nothing, which lets a run of commands on one key share a lock.
func (tx *Tx) Lock(l Locks) {
	if l != tx.held {
		tx.relock(l)
	}
}

func (tx *Tx) relock(l Locks) {
	if len(tx.record.bytes) > 0 {
		tx.commit()
	}
	for ; tx.held != 0; tx.held &= tx.held - 1 {
		tx.store.shards[tx.held.lowest()].mu.Unlock()
	}
	for tx.held = l; l != 0; l &= l - 1 {
		sh := &tx.store.shards[l.lowest()]
		sh.mu.Lock()
		tx.position = max(tx.position, sh.position)
	}
}

// Unlock releases every shard.
func (tx *Tx) Unlock() { tx.Lock(0) }

// visit calls f on each shard of l until it returns false. The transaction
// holds either all of them, or nothing; then each is locked in its turn.
func (tx *Tx) visit(l Locks, f func(*shard) bool) {
	if tx.held != 0 && l&^tx.held != 0 {
		panic("store: visiting shards that are not locked")
	}
	inTurn := tx.held == 0
	if inTurn {
		defer tx.Unlock()
	}
	for ; l != 0; l &= l - 1 {
		if inTurn {
			tx.Lock(l & -l)
		}
		if !f(&tx.store.shards[l.lowest()]) {
			return
		}
	}
}

func (tx *Tx) shard(key []byte) *shard {
	l := tx.held
	if l&(l-1) != 0 { // with one shard held there is no need to hash again
		l &= LockFor(key)
	}
	if l == 0 {
		panic("store: key is not locked")
	}
	return &tx.store.shards[l.lowest()]
}

func (tx *Tx) find(sh *shard, key []byte) *Entry {
	e := sh.tables[tx.DB].byKey[string(key)]
	if e != nil && e.expiredAt(tx.Now) && !tx.timeless {
		if !tx.Following() {
			tx.remove(sh, e).Expired++
		}
		return nil
	}
	return e
}

// Peek returns the entry at key, or nil, without counting it as used.
func (tx *Tx) Peek(key []byte) *Entry { return tx.find(tx.shard(key), key) }

// Find returns the entry at key, or nil.
func (tx *Tx) Find(key []byte) *Entry {
	e := tx.Peek(key)
	if e != nil {
		tx.use(e)
	}
	return e
}

// Inspect is Peek, counted as a hit or a miss.
func (tx *Tx) Inspect(key []byte) *Entry {
	sh := tx.shard(key)
	e := tx.find(sh, key)
	if e == nil {
		sh.counts.Misses++
	} else {
		sh.counts.Hits++
	}
	return e
}

// Read is Find, counted as a hit or a miss.
func (tx *Tx) Read(key []byte) *Entry {
	e := tx.Inspect(key)
	if e != nil {
		tx.use(e)
	}
	return e
}

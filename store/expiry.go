package store

// expiryBatch bounds how long one shard stays locked for expiry.
const expiryBatch = 256

// remove deletes a key that no command asked to, and returns where to count it.
func (tx *Tx) remove(sh *shard, e *Entry) *Counts {
	tx.delete(sh, e)
	tx.log(itemRemoval, e.keyBytes())
	return &sh.counts
}

// Sweep removes the keys that expired before now, in Unix milliseconds, so
// that those nobody asks for give back their memory, and ages windows.
func (s *Store) Sweep(now int64) {
	tx := &Tx{store: s, Now: now}
	for more := true; more; {
		more = false
		tx.visit(AllLocks, func(sh *shard) bool {
			if tx.Following() {
				return false
			}
			budget := expiryBatch
			for db, t := range sh.tables {
				tx.DB = db
				tx.sweepAging(t)
				for ; budget > 0 && len(t.expiring) > 0 && t.expiring[0].expiredAt(now); budget-- {
					tx.remove(sh, t.expiring[0]).Expired++
				}
			}
			more = more || budget == 0
			return true
		})
	}
}

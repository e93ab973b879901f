package store

// expiryBatch bounds how long one shard stays locked for expiry.
const expiryBatch = 256

func (tx *Tx) expire(sh *shard, e *Entry) {
	tx.delete(sh, e)
	tx.log(itemRemoval, e.keyBytes())
	sh.counts.Expired++
}

// Sweep removes the keys that expired before now, in Unix milliseconds, so
// that those nobody asks for give back their memory.
func (s *Store) Sweep(now int64) {
	tx := &Tx{store: s, Now: now}
	for more := true; more; {
		more = false
		tx.visit(AllLocks, func(sh *shard) bool {
			budget := expiryBatch
			for db, t := range sh.tables {
				tx.DB = db
				for ; budget > 0 && len(t.expiring) > 0 && t.expiring[0].expiredAt(now); budget-- {
					tx.expire(sh, t.expiring[0])
				}
			}
			more = more || budget == 0
			return true
		})
	}
}

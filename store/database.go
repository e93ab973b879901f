package store

import "math/rand/v2"

// The methods in this file work on a whole database. Those that only read may
// be called with no locks, or with AllLocks for an answer as of one instant.

// Scan calls f on the keys among the next count from cursor, and returns the
// cursor to go on from; 0 both starts and ends a scan. A key that exists
// throughout is visited at least once.
func (tx *Tx) Scan(cursor uint64, count int64, f func(*Entry)) uint64 {
	// A cursor is a shard and, above that, how many of its entries are left to
	// visit, where 0 means all.
	index, left := cursor%shardCount, cursor/shardCount
	tx.visit(AllLocks<<index, func(sh *shard) bool {
		entries := sh.tables[tx.DB].entries
		if count == 0 && len(entries) > 0 {
			return false
		}
		if left == 0 || left > uint64(len(entries)) {
			left = uint64(len(entries))
		}
		for ; left > 0 && count > 0; left, count = left-1, count-1 {
			if e := entries[left-1]; !e.expiredAt(tx.Now) {
				f(e)
			}
		}
		if left == 0 {
			index++
		}
		return left == 0
	})
	return left*shardCount + index%shardCount
}

// RandomEntry returns any key, or nil if there is none. It needs AllLocks.
func (tx *Tx) RandomEntry() *Entry {
	for keys := tx.Census(tx.DB).Keys; keys > 0; keys-- {
		var e *Entry
		pick := rand.IntN(keys)
		tx.visit(AllLocks, func(sh *shard) bool {
			entries := sh.tables[tx.DB].entries
			if pick < len(entries) {
				e = tx.find(sh, entries[pick].keyBytes())
			}
			pick -= len(entries)
			return pick >= 0
		})
		if e != nil {
			return e
		}
	}
	return nil
}

// Census describes a database.
type Census struct {
	Keys, Expiring int
	// MeanTTL is in milliseconds, estimated from a sample of expiring keys.
	MeanTTL int64
}

// Census counts the keys of database db.
func (tx *Tx) Census(db int) Census {
	var c Census
	var ttlSum float64
	tx.visit(AllLocks, func(sh *shard) bool {
		t := sh.tables[db]
		c.Keys += len(t.entries)
		if n := len(t.expiring); n > 0 {
			c.Expiring += n
			ttlSum += float64(n) * float64(max(t.expiring[rand.IntN(n)].expiry-tx.Now, 0))
		}
		return true
	})
	if c.Expiring > 0 {
		c.MeanTTL = int64(min(ttlSum/float64(c.Expiring), 1<<62))
	}
	return c
}

// Flush empties database db. It needs AllLocks.
func (tx *Tx) Flush(db int) {
	tx.visit(AllLocks, func(sh *shard) bool {
		// A running snapshot keeps reading the old table.
		old := sh.tables[db]
		sh.tables[db] = new(table)
		sh.touchAll(db, old)
		sh.counts.changes += int64(len(old.entries))
		tx.store.used.Add(-old.used)
		return true
	})
	tx.store.replaced[db] = tx.store.epoch
	tx.store.shards[0].counts.changes++
	tx.changes++
}

// Swap exchanges two databases. It needs AllLocks.
func (tx *Tx) Swap(a, b int) {
	tx.visit(AllLocks, func(sh *shard) bool {
		sh.tables[a], sh.tables[b] = sh.tables[b], sh.tables[a]
		for _, t := range []*table{sh.tables[a], sh.tables[b]} {
			sh.touchAll(a, t)
			sh.touchAll(b, t)
		}
		return true
	})
	tx.store.shards[0].counts.changes++
	tx.changes++
	tx.store.replaced[a], tx.store.replaced[b] = tx.store.epoch, tx.store.epoch
}

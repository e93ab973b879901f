// Package store is the keyspace: 16 databases of keys, their locks and expiry,
// and the time buckets of windowed keys. It knows neither RESP nor the disk.
//
// Keys are spread over 64 shards, each under one mutex. All access goes
// through a Tx, which locks the shards of its keys in ascending order. An
// Entry, and any bytes or Object reached through it, belongs to the store and
// may be used only while its shard is locked. Key arguments are borrowed: the
// store copies what it keeps.
//
// What a Tx logs reaches the Journal before its shards are released. Snapshot
// streams the keyspace as of one instant while transactions go on.
package store

import (
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

// Databases is the number of databases.
const Databases = 16

const shardCount = 64

// Locks is a set of shards. Sets combine with |.
type Locks uint64

// AllLocks stops every other transaction.
const AllLocks = ^Locks(0)

// LockFor returns the shard of key, which is the same in every database.
func LockFor(key []byte) Locks { return 1 << (xxhash.Sum64(key) % shardCount) }

func (l Locks) lowest() int { return bits.TrailingZeros64(uint64(l)) % shardCount }

type shard struct {
	mu       sync.Mutex
	tables   [Databases]*table
	watches  map[watchedKey][]*Watch
	counts   Counts
	position uint64 // in the journal, of the last change
}

// Counts are running totals since the store was made.
type Counts struct {
	Hits, Misses, Expired, Evicted int64
	// Unsaved is the part of the changes that no committed snapshot holds.
	Unsaved int64
	changes int64
}

// Store is a keyspace. Its methods may be called from any goroutine that holds
// no locks.
type Store struct {
	shards  [shardCount]shard
	used    atomic.Int64
	journal Journal

	frequency atomic.Bool // see CountFrequency
	evictor   evictor

	// These change only under AllLocks, so any one shard's lock guards a read.
	epoch     uint32            // goes up at each snapshot's cut
	following bool              // see SetFollowing
	lastCut   uint32            // keys born up to this epoch may be on disk
	replaced  [Databases]uint32 // the epoch of each database's last flush or swap
	snapshots snapshotState
}

// New returns an empty keyspace.
func New() *Store {
	s := &Store{epoch: 1}
	for i := range s.shards {
		for db := range Databases {
			s.shards[i].tables[db] = new(table)
		}
	}
	return s
}

// UsedMemory returns the bytes held by keys and values.
func (s *Store) UsedMemory() int64 { return s.used.Load() }

// Counts returns the running totals.
func (tx *Tx) Counts() Counts {
	var sum Counts
	saved := tx.store.snapshots.savedChanges.Load()
	tx.visit(AllLocks, func(sh *shard) bool {
		sum.changes += sh.counts.changes
		sum.Hits += sh.counts.Hits
		sum.Misses += sh.counts.Misses
		sum.Expired += sh.counts.Expired
		sum.Evicted += sh.counts.Evicted
		return true
	})
	sum.Unsaved = sum.changes - saved
	return sum
}

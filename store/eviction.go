package store

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// Victim says which key an eviction takes first.
type Victim uint8

// The orders of eviction. All but AnyKey are approximate, by sampling.
const (
	AnyKey Victim = iota
	LeastRecent
	LeastFrequent
	SoonestExpiry
)

// Policy says what may be evicted. Windowed keys with no expiry never are:
// they are history, not cache.
type Policy struct {
	Victim       Victim
	OnlyExpiring bool
	Samples      int // for each eviction
}

const (
	poolSize = 16
	// evictionSlice is the longest that one command spends evicting.
	evictionSlice = 2 * time.Millisecond
)

// evictor remembers the best candidates from one eviction to the next.
type evictor struct {
	mu     sync.Mutex
	policy Policy
	pool   []candidate // the best comes last
	shard  int         // the last one sampled
}

type candidate struct {
	db    int
	key   string
	usage uint32 // a key used since it was sampled is spared
	score int64
}

// Evict removes keys until the data takes at most limit bytes or its time slice
// ends. It returns false if the data is too large and nothing can go. The
// transaction must hold no locks.
func (tx *Tx) Evict(limit int64, policy Policy) bool {
	defer func(selected int) { tx.DB = selected }(tx.DB)
	defer tx.Unlock()
	ev := &tx.store.evictor
	ev.mu.Lock()
	defer ev.mu.Unlock()
	if policy != ev.policy {
		ev.policy, ev.pool = policy, nil
	}
	for start := time.Now(); tx.store.UsedMemory() > limit && time.Since(start) < evictionSlice; {
		ev.sample(tx)
		if len(ev.pool) == 0 {
			return false
		}
		best := ev.pool[len(ev.pool)-1]
		ev.pool = slices.Delete(ev.pool, len(ev.pool)-1, len(ev.pool))
		key := []byte(best.key)
		tx.Lock(LockFor(key))
		tx.DB = best.db
		e := tx.Peek(key)
		if tx.Following() {
			return false
		}
		if e == nil || e.isHistory() || policy.OnlyExpiring && e.expiry == 0 {
			continue
		}
		if e.usage == best.usage || policy.Victim == AnyKey || policy.Victim == SoonestExpiry {
			tx.remove(tx.shard(key), e).Evicted++
		}
	}
	return true
}

// sample adds a key from each of the next few shards that have any to give.
func (ev *evictor) sample(tx *Tx) {
	wanted := ev.policy.Samples
	if ev.policy.Victim == AnyKey {
		wanted = 1
	}
	for range shardCount {
		ev.shard = (ev.shard + 1) % shardCount
		tx.Lock(1 << ev.shard)
		db, e := tx.store.shards[ev.shard].pick(ev.policy)
		if e == nil {
			continue
		}
		c := candidate{db: db, key: e.key, usage: e.usage}
		switch ev.policy.Victim {
		case LeastRecent:
			c.score = tx.Idle(e) - tx.Now
		case LeastFrequent:
			c.score = -tx.Frequency(e)
		case SoonestExpiry:
			c.score = -e.expiry
		}
		at, _ := slices.BinarySearchFunc(ev.pool, c, func(a, b candidate) int { return cmp.Compare(a.score, b.score) })
		if ev.pool = slices.Insert(ev.pool, at, c); len(ev.pool) > poolSize {
			ev.pool = slices.Delete(ev.pool, 0, 1)
		}
		if wanted--; wanted <= 0 {
			return
		}
	}
}

// pick returns a random key that the policy may evict, or nil.
func (sh *shard) pick(policy Policy) (db int, e *Entry) {
	var chosen *table
	total := 0
	for i, t := range sh.tables {
		n := len(t.entries) - t.history
		if policy.OnlyExpiring {
			n = len(t.expiring)
		}
		if total += n; n > 0 && rand.IntN(total) < n {
			db, chosen = i, t
		}
	}
	switch {
	case chosen == nil:
		return 0, nil
	case policy.Victim == SoonestExpiry:
		return db, chosen.expiring[0]
	case policy.OnlyExpiring:
		return db, chosen.expiring[rand.IntN(len(chosen.expiring))]
	}
	i := rand.IntN(len(chosen.entries))
	for chosen.entries[i].isHistory() {
		i = (i + 1) % len(chosen.entries)
	}
	return db, chosen.entries[i]
}

// historyMark takes the place of an expiry position in the entries that
// table.history counts.
const historyMark = -1

func (e *Entry) isHistory() bool { return e.expiryPosition == historyMark }

// classify keeps t.history and t.ahead right after a change to e's value or expiry.
func (t *table) classify(e *Entry) {
	w, isWindow := e.object.(*Window)
	if isWindow {
		t.watchAging(e, w)
	}
	if history := isWindow && e.expiry == 0; history && !e.isHistory() {
		e.expiryPosition = historyMark
		t.history++
	} else if !history {
		t.unclassify(e)
	}
}

func (t *table) unclassify(e *Entry) {
	if e.isHistory() {
		e.expiryPosition = 0
		t.history--
	}
}

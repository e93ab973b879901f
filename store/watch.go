package store

import (
	"slices"
	"sync/atomic"
)

// Watch notices changes to a set of keys. The zero value watches nothing.
type Watch struct {
	keys    []watchedKey
	locks   Locks
	touched atomic.Bool
}

type watchedKey struct {
	db  int
	key string
}

// Locks returns the shards of the watched keys, which Touched and Unwatch need.
func (w *Watch) Locks() Locks { return w.locks }

// Watch adds key to w.
func (tx *Tx) Watch(w *Watch, key []byte) {
	tx.Peek(key) // a key that is already past its time must not count as a change
	sh, k := tx.shard(key), watchedKey{tx.DB, string(key)}
	if slices.Contains(sh.watches[k], w) {
		return
	}
	if sh.watches == nil {
		sh.watches = map[watchedKey][]*Watch{}
	}
	sh.watches[k] = append(sh.watches[k], w)
	w.keys, w.locks = append(w.keys, k), w.locks|LockFor(key)
}

// Touched reports whether any key of w has changed or expired.
func (tx *Tx) Touched(w *Watch) bool {
	defer func(selected int) { tx.DB = selected }(tx.DB)
	for _, k := range w.keys {
		tx.DB = k.db
		tx.Peek([]byte(k.key))
	}
	return w.touched.Load()
}

// Unwatch empties w.
func (tx *Tx) Unwatch(w *Watch) {
	for _, k := range w.keys {
		sh := tx.shard([]byte(k.key))
		if sh.watches[k] = slices.DeleteFunc(sh.watches[k], func(other *Watch) bool { return other == w }); len(sh.watches[k]) == 0 {
			delete(sh.watches, k)
		}
	}
	w.keys, w.locks = nil, 0
	w.touched.Store(false)
}

func (sh *shard) touch(db int, key string) {
	if len(sh.watches) > 0 {
		for _, w := range sh.watches[watchedKey{db, key}] {
			w.touched.Store(true)
		}
	}
}

// touchAll touches the watched keys of database db that t holds.
func (sh *shard) touchAll(db int, t *table) {
	for k := range sh.watches {
		if k.db == db && t.byKey[k.key] != nil {
			sh.touch(db, k.key)
		}
	}
}

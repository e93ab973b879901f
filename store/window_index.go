package store

import (
	"strings"

	"github.com/sketchdb/sketchdb/internal/glob"
)

// setValue replaces the value of e, and keeps the table's lists of windows right.
func (t *table) setValue(e *Entry, object Object, bytes []byte) {
	t.unindex(e)
	if _, isWindow := object.(*Window); isWindow {
		t.windows.Add(e.keyBytes())
	}
	e.object, e.bytes = object, bytes
}

func (t *table) unindex(e *Entry) {
	if _, isWindow := e.object.(*Window); isWindow {
		t.windows.Delete(e.keyBytes())
		delete(t.ahead, e)
	}
}

// MatchWindows calls f on the windowed keys that match a pattern. It looks only
// at those that start as the pattern does, and at no other type. It needs
// AllLocks.
func (tx *Tx) MatchWindows(pattern string, f func(key string, w *Window)) {
	prefix := pattern
	if special := strings.IndexAny(pattern, `*?[\`); special >= 0 {
		prefix = pattern[:special]
	}
	tx.visit(AllLocks, func(sh *shard) bool {
		t := sh.tables[tx.DB]
		for key := range t.windows.WithPrefix([]byte(prefix)) {
			if e := t.byKey[string(key)]; !e.expiredAt(tx.Now) && (pattern == "*" || glob.Match(pattern, e.key)) {
				tx.use(e)
				f(e.key, e.object.(*Window))
			}
		}
		return true
	})
}

package commands

import (
	"fmt"

	"github.com/sketchdb/sketchdb/store"
)

// These find what a union merges: on this node, or by asking each shard to run
// the same function on its own keys.

// gatherKeys adds to u all that keys hold, wherever they are. If timeless is set,
// none may have times of its own.
func (s *Session) gatherKeys(u *union, keys [][]byte, timeless bool) error {
	if s.spanning {
		return s.gatherParts(u, selection{Keys: keys}, keysQuestion{timeless})
	}
	for _, key := range keys {
		e := s.tx.Read(key)
		if w, _ := objectOf[*store.Window](e); timeless && w != nil && !w.Settings().Timeless() {
			return fmt.Errorf("%w: %.64q has times of its own; use PFMERGE", errWrongType, key)
		}
		if err := u.addKey(e); err != nil {
			return err
		}
	}
	return nil
}

// gatherRange adds to u a span of windowed keys, wherever they are.
func (s *Session) gatherRange(u *union, sp span, key []byte, others ...[]byte) error {
	if s.spanning {
		keys := selection{Keys: append([][]byte{key}, others...)}
		if err := s.locate(&sp, keys); err != nil {
			return err
		}
		return s.gatherParts(u, keys, rangeQuestion{sp})
	}
	windows, err := s.readWindows(make([]*store.Window, 0, 8), key)
	if err == nil {
		windows, err = s.readWindows(windows, others...)
	}
	if err != nil {
		return err
	}
	from, to, err := sp.seconds(windows)
	for i := 0; i < len(windows) && err == nil; i++ {
		err = u.addRange(windows[i], from, to)
	}
	u.from, u.to = covered(windows, from, to)
	return err
}

// readWindows appends the windowed keys among keys; a missing one is skipped.
func (s *Session) readWindows(windows []*store.Window, keys ...[]byte) ([]*store.Window, error) {
	for _, key := range keys {
		w, err := objectOf[*store.Window](s.tx.Read(key))
		if err != nil {
			return nil, err
		}
		if w != nil {
			windows = append(windows, w)
		}
	}
	return windows, nil
}

// covered returns the edges of the buckets that the windows read for a range.
func covered(windows []*store.Window, from, to int64) (int64, int64) {
	low, high := from, to
	for _, w := range windows {
		if from < to {
			low, high = min(low, w.Floor(from)), max(high, w.Ceil(to))
		}
	}
	return low, high
}

package commands

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/sketchdb/sketchdb/internal/hashslot"
	"github.com/sketchdb/sketchdb/store"
)

func clusterKeySlot(s *Session, args [][]byte) error {
	s.out.Count(hashslot.Of(args[2]))
	return nil
}

// keysInSlot finds up to limit keys. There is no index by slot, so it scans, in
// steps that hold no other client up.
func (s *Session) keysInSlot(slot, limit int64) map[string]bool {
	found := map[string]bool{} // a scan may visit a key twice
	for cursor, more := uint64(0), true; more; more = cursor != 0 && int64(len(found)) < limit {
		cursor = s.tx.Scan(cursor, 1024, func(e *store.Entry) {
			if int64(len(found)) < limit && int64(hashslot.Of([]byte(e.Key()))) == slot {
				found[e.Key()] = true
			}
		})
	}
	return found
}

func countKeysInSlot(s *Session, args [][]byte) error {
	slot, err := parseInt(args[2])
	if err != nil || slot < 0 || slot >= hashslot.Count {
		return cmp.Or(err, errors.New("Invalid slot"))
	}
	s.out.Count(len(s.keysInSlot(slot, math.MaxInt64)))
	return nil
}

func getKeysInSlot(s *Session, args [][]byte) error {
	slot, badSlot := parseInt(args[2])
	count, badCount := parseInt(args[3])
	if err := cmp.Or(badSlot, badCount); err != nil || slot < 0 || slot >= hashslot.Count || count < 0 {
		return cmp.Or(err, errors.New("Invalid slot or number of keys"))
	}
	s.out.Strings(slices.Sorted(maps.Keys(s.keysInSlot(slot, count))))
	return nil
}

package commands

import (
	"errors"

	"github.com/sketchdb/sketchdb/internal/collection"
)

// popRanks removes n members from one end of z and writes them with their scores.
func (s *Session) popRanks(z *collection.SortedSet, n int, highest, nested bool) {
	from, to := 0, n
	if highest {
		from, to = z.Len()-n, z.Len()
	}
	z.Range(from, to, highest, s.memberWriter(true, nested))
	z.RemoveRange(from, to)
}

func sortedPop(s *Session, args [][]byte) error {
	count, err := parsePopCount(args)
	if err != nil {
		return err
	}
	e, z, err := editMembers[collection.SortedSet](s, args[1])
	if err != nil {
		return err
	}
	n, nested := int(min(count, int64(z.Len()))), false
	if len(args) > 2 {
		nested = s.startPairs(n, true)
	} else {
		s.out.Array(2 * n)
	}
	if n > 0 {
		s.popRanks(z, n, is(args[0], "zpopmax"), nested)
		s.saveMembers(e, args[1], z)
	}
	return nil
}

func sortedPopFirst(s *Session, args [][]byte) error {
	numKeys, err := parseInt(args[1])
	if err != nil || numKeys <= 0 {
		return errors.New("numkeys should be greater than 0")
	}
	if numKeys >= int64(len(args)-2) {
		return errSyntax
	}
	keys, end, rest := args[2:2+numKeys], args[2+numKeys], args[3+numKeys:]
	if !is(end, "min") && !is(end, "max") {
		return errSyntax
	}
	count := int64(1)
	if len(rest) >= 2 && is(rest[0], "count") {
		if count, err = parseInt(rest[1]); err != nil || count <= 0 {
			return errors.New("count should be greater than 0")
		}
		rest = rest[2:]
	}
	if len(rest) > 0 {
		return errSyntax
	}
	for _, key := range keys {
		e, z, err := editMembers[collection.SortedSet](s, key)
		if err != nil {
			return err
		}
		if n := int(min(count, int64(z.Len()))); n > 0 {
			s.out.Array(2)
			s.out.Bulk(key)
			s.out.Array(n)
			s.popRanks(z, n, is(end, "max"), true)
			s.saveMembers(e, key, z)
			return nil
		}
	}
	s.out.NullArray()
	return nil
}

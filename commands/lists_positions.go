package commands

import (
	"errors"
	"math"

	"github.com/sketchdb/sketchdb/internal/collection"
)

// listIndex resolves an index, which counts from the tail if it is negative.
func listIndex(l *collection.List, arg []byte) (i int, exists bool, err error) {
	n, err := parseInt(arg)
	if n < 0 {
		n += int64(l.Len())
	}
	return int(n), n >= 0 && n < int64(l.Len()), err
}

// listSpan resolves an inclusive range of indexes to those that exist.
func listSpan(l *collection.List, start, stop int64) (first, count int) {
	length := int64(l.Len())
	if start < 0 {
		start = max(start+length, 0)
	}
	if stop < 0 {
		stop += length
	}
	if stop = min(stop, length-1); start > stop {
		return 0, 0
	}
	return int(start), int(stop - start + 1)
}

func parseStartStop(args [][]byte) (start, stop int64, err error) {
	if start, err = parseInt(args[0]); err == nil {
		stop, err = parseInt(args[1])
	}
	return start, stop, err
}

// signedCount splits a count whose sign says which end to start from.
func signedCount(n int64) (collection.End, int) {
	if n < 0 {
		return collection.Right, int(-max(n, -math.MaxInt))
	}
	return collection.Left, int(min(n, math.MaxInt))
}

func llen(s *Session, args [][]byte) error {
	l, err := s.readList(args[1])
	s.out.Count(l.Len())
	return err
}

func lindex(s *Session, args [][]byte) error {
	l, err := s.readList(args[1])
	if l == nil {
		s.out.Null()
		return err
	}
	i, exists, err := listIndex(l, args[2])
	switch {
	case err != nil:
		return err
	case exists:
		s.out.String(l.At(i))
	default:
		s.out.Null()
	}
	return nil
}

func lrange(s *Session, args [][]byte) error {
	start, stop, err := parseStartStop(args[2:])
	if err != nil {
		return err
	}
	l, err := s.readList(args[1])
	if err != nil {
		return err
	}
	first, count := listSpan(l, start, stop)
	s.out.Array(count)
	for i := range count {
		s.out.String(l.At(first + i))
	}
	return nil
}

func parseListRank(arg []byte) (int64, error) {
	rank, err := parseInt(arg)
	if err == nil && rank == 0 {
		err = errors.New("RANK can't be zero: use 1 to start from the first match, 2 from the second ... " +
			"or use negative to start from the end of the list")
	}
	return rank, err
}

func lpos(s *Session, args [][]byte) (err error) {
	rank, count, counted, stop := int64(1), 1, false, 0
	for options := args[3:]; len(options) > 0; options = options[2:] {
		switch {
		case len(options) < 2:
			err = errSyntax
		case is(options[0], "rank"):
			rank, err = parseListRank(options[1])
		case is(options[0], "count"):
			count, err = parseListCount(options[1], 0, "COUNT can't be negative")
			counted = true
		case is(options[0], "maxlen"):
			stop, err = parseListCount(options[1], 0, "MAXLEN can't be negative")
		default:
			err = errSyntax
		}
		if err != nil {
			return err
		}
	}
	l, err := s.readList(args[1])
	if err != nil {
		return err
	}
	if stop == 0 {
		stop = l.Len()
	}
	if rank == math.MinInt64 { // overflows in Redis 7.0, which then skips no match and ignores COUNT's value
		if rank = -1; counted {
			count = 0
		}
	}

	found := make([]int, 0, 8)
	from, wanted := signedCount(rank)
	for n, seen := 0, 0; l != nil && (count == 0 || len(found) < count); n++ {
		if n = l.Find(from, args[2], n, stop); n < 0 {
			break
		}
		if seen++; seen >= wanted {
			found = append(found, l.Index(from, n))
		}
	}
	if counted {
		s.out.Array(len(found))
	} else if len(found) == 0 {
		s.out.Null()
	}
	for _, i := range found {
		s.out.Count(i)
	}
	return nil
}

func lset(s *Session, args [][]byte) error {
	e, l, err := s.findList(args[1])
	if err != nil {
		return err
	}
	if e == nil {
		return errNoSuchKey
	}
	i, exists, err := listIndex(l, args[2])
	if err != nil {
		return err
	}
	if !exists {
		return errors.New("index out of range")
	}
	s.tx.Edit(e)
	l.Set(i, string(args[3]))
	s.tx.Changed(e)
	s.out.OK()
	return nil
}

func linsert(s *Session, args [][]byte) error {
	after := is(args[2], "after")
	if !after && !is(args[2], "before") {
		return errSyntax
	}
	e, l, err := s.findList(args[1])
	if l == nil {
		s.out.Int(0)
		return err
	}
	i := l.Find(collection.Left, args[3], 0, l.Len())
	if i < 0 {
		s.out.Int(-1)
		return nil
	}
	if after {
		i++
	}
	s.tx.Edit(e)
	l.Insert(i, string(args[4]))
	s.tx.Changed(e)
	s.out.Count(l.Len())
	return nil
}

func lrem(s *Session, args [][]byte) error {
	count, err := parseInt(args[2])
	if err != nil {
		return err
	}
	e, l, err := s.findList(args[1])
	if l == nil {
		s.out.Int(0)
		return err
	}
	from, limit := signedCount(count)
	if limit == 0 {
		limit = l.Len()
	}
	s.tx.Edit(e)
	removed := l.Remove(from, args[3], limit)
	if removed > 0 {
		s.listChanged(e, l)
	}
	s.out.Count(removed)
	return nil
}

func ltrim(s *Session, args [][]byte) error {
	start, stop, err := parseStartStop(args[2:])
	if err != nil {
		return err
	}
	e, l, err := s.findList(args[1])
	if err != nil {
		return err
	}
	if e != nil { // to WATCH, as in Redis, it is a change even if nothing is cut
		first, count := listSpan(l, start, stop)
		s.tx.Edit(e)
		l.Drop(collection.Left, first)
		l.Drop(collection.Right, l.Len()-count)
		s.listChanged(e, l)
	}
	s.out.OK()
	return nil
}

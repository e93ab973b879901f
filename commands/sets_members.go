package commands

import (
	"errors"

	"github.com/sketchdb/sketchdb/store"
)

// members is what sets share with hashes and sorted sets.
type members interface {
	store.Object
	Len() int
	Name(position int) string
	Has(name string) bool
	Remove(name string) bool
	Scan(cursor uint64, count int64) (from, to int, next uint64)
}

type membersPointer[C any] interface {
	*C
	members
}

// membersOf returns the collection in e, or a new, empty one if e is nil.
func membersOf[C any, P membersPointer[C]](e *store.Entry) (P, error) {
	if e == nil {
		return new(C), nil
	}
	return objectOf[P](e)
}

// editMembers is membersOf for a command that may change the collection, and
// calls saveMembers if it does.
func editMembers[C any, P membersPointer[C]](s *Session, key []byte) (*store.Entry, P, error) {
	e := s.tx.Find(key)
	c, err := membersOf[C, P](e)
	if e != nil && err == nil {
		s.tx.Edit(e)
	}
	return e, c, err
}

func (s *Session) saveMembers(e *store.Entry, key []byte, c members) {
	switch {
	case e == nil:
		s.tx.Create(key, c)
	case c.Len() == 0:
		s.tx.Delete(e)
	default:
		s.tx.Changed(e)
	}
}

// storeMembers replaces key with c and replies with its length.
func (s *Session) storeMembers(key []byte, c members) {
	if e := s.tx.Find(key); c.Len() > 0 {
		s.tx.Restore(key, c, nil, 0)
	} else if e != nil {
		s.tx.Delete(e)
	}
	s.out.Count(c.Len())
}

func countMembers[C any, P membersPointer[C]](s *Session, args [][]byte) error {
	c, err := membersOf[C, P](s.tx.Read(args[1]))
	if err == nil {
		s.out.Count(c.Len())
	}
	return err
}

func hasMember[C any, P membersPointer[C]](s *Session, args [][]byte) error {
	c, err := membersOf[C, P](s.tx.Read(args[1]))
	if err == nil {
		s.out.Flag(c.Has(string(args[2])))
	}
	return err
}

func removeMembers[C any, P membersPointer[C]](s *Session, args [][]byte) error {
	e, c, err := editMembers[C, P](s, args[1])
	if err != nil {
		return err
	}
	before := c.Len()
	for _, name := range args[2:] {
		c.Remove(string(name))
	}
	if c.Len() < before {
		s.saveMembers(e, args[1], c)
	}
	s.out.Count(before - c.Len())
	return nil
}

// scanMembers makes the handler of a scan. value is nil if members have none.
func scanMembers[C any, P membersPointer[C]](value func(c P, position int) string) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		if _, err := parseCursor(args[2]); err != nil {
			return err
		}
		c, err := membersOf[C, P](s.tx.Read(args[1]))
		if err != nil {
			return err
		}
		if c.Len() == 0 { // Redis does not read the options then
			s.replyScan(nil, 0)
			return nil
		}
		o, err := parseScan(args[2:], false)
		if err != nil {
			return err
		}
		var items []string
		from, to, next := c.Scan(o.cursor, o.count)
		for i := from; i < to; i++ {
			if !o.matches(c.Name(i)) {
				continue
			}
			if items = append(items, c.Name(i)); value != nil {
				items = append(items, value(c, i))
			}
		}
		s.replyScan(items, next)
		return nil
	}
}

// parsePopCount reads the optional count of SPOP, ZPOPMIN or ZPOPMAX.
func parsePopCount(args [][]byte) (int64, error) {
	if len(args) > 3 {
		return 0, errSyntax
	}
	if len(args) == 2 {
		return 1, nil
	}
	count, err := parseInt(args[2])
	if err != nil || count < 0 {
		return 0, errors.New("value is out of range, must be positive")
	}
	return count, nil
}

// startPairs starts an array of n members, each with a value if paired is set.
// It reports whether each pair needs an array of its own, as in RESP3.
func (s *Session) startPairs(n int, paired bool) (nested bool) {
	if paired && !s.out.RESP3 {
		n *= 2
	}
	s.out.Array(n)
	return paired && s.out.RESP3
}

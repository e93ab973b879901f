package commands

import (
	"errors"
	"math"

	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/store"
)

func listCommands() []*command {
	const left, right = collection.Left, collection.Right
	return []*command{
		{name: "lpush", arity: -3, flags: write | grows | fast, keys: oneKey, run: listPush(left, true),
			syntax: "key element [element ...]", summary: "Adds elements to the head of a list."},
		{name: "rpush", arity: -3, flags: write | grows | fast, keys: oneKey, run: listPush(right, true),
			syntax: "key element [element ...]", summary: "Adds elements to the tail of a list."},
		{name: "lpushx", arity: -3, flags: write | grows | fast, keys: oneKey, run: listPush(left, false),
			syntax: "key element [element ...]", summary: "Adds elements to the head of a list that exists."},
		{name: "rpushx", arity: -3, flags: write | grows | fast, keys: oneKey, run: listPush(right, false),
			syntax: "key element [element ...]", summary: "Adds elements to the tail of a list that exists."},
		{name: "lpop", arity: -2, flags: write | fast, keys: oneKey, run: listPop(left, "lpop"),
			syntax: "key [count]", summary: "Removes and returns the first elements of a list."},
		{name: "rpop", arity: -2, flags: write | fast, keys: oneKey, run: listPop(right, "rpop"),
			syntax: "key [count]", summary: "Removes and returns the last elements of a list."},
		{name: "lmpop", arity: -4, flags: write, keys: keySpec{counted: func([][]byte) int { return 1 }}, run: lmpop,
			syntax:  "numkeys key [key ...] (LEFT | RIGHT) [COUNT count]",
			summary: "Removes and returns elements of the first list that has any."},
		{name: "lmove", arity: 5, flags: write | grows, keys: twoKeys, run: lmove,
			syntax: "source destination (LEFT | RIGHT) (LEFT | RIGHT)", summary: "Moves an element from one list to another."},
		{name: "rpoplpush", arity: 3, flags: write | grows, keys: twoKeys, run: rpoplpush,
			syntax: "source destination", summary: "Moves the last element of a list to the head of another."},
		{name: "llen", arity: 2, flags: readonly | fast, keys: oneKey, run: llen,
			syntax: "key", summary: "Returns the length of a list."},
		{name: "lindex", arity: 3, flags: readonly, keys: oneKey, run: lindex,
			syntax: "key index", summary: "Returns the element at an index of a list."},
		{name: "lrange", arity: 4, flags: readonly, keys: oneKey, run: lrange,
			syntax: "key start stop", summary: "Returns a range of a list."},
		{name: "lpos", arity: -3, flags: readonly, keys: oneKey, run: lpos,
			syntax:  "key element [RANK rank] [COUNT num-matches] [MAXLEN len]",
			summary: "Returns where an element occurs in a list."},
		{name: "lset", arity: 4, flags: write | grows, keys: oneKey, run: lset,
			syntax: "key index element", summary: "Replaces the element at an index of a list."},
		{name: "linsert", arity: 5, flags: write | grows, keys: oneKey, run: linsert,
			syntax: "key (BEFORE | AFTER) pivot element", summary: "Adds an element next to another in a list."},
		{name: "lrem", arity: 4, flags: write, keys: oneKey, run: lrem,
			syntax: "key count element", summary: "Removes occurrences of an element from a list."},
		{name: "ltrim", arity: 4, flags: write, keys: oneKey, run: ltrim,
			syntax: "key start stop", summary: "Cuts a list down to a range."},
	}
}

func (s *Session) readList(key []byte) (*collection.List, error) {
	return objectOf[*collection.List](s.tx.Read(key))
}

func (s *Session) findList(key []byte) (*store.Entry, *collection.List, error) {
	e := s.tx.Find(key)
	l, err := objectOf[*collection.List](e)
	return e, l, err
}

// editList opens what findList returned for editing, creating it if need be.
func (s *Session) editList(key []byte, e *store.Entry, l *collection.List) (*store.Entry, *collection.List) {
	if e == nil {
		l = new(collection.List)
		return s.tx.Create(key, l), l
	}
	s.tx.Edit(e)
	return e, l
}

func (s *Session) listChanged(e *store.Entry, l *collection.List) {
	if l.Len() == 0 {
		s.tx.Delete(e)
	} else {
		s.tx.Changed(e)
	}
}

func parseListEnd(arg []byte) (collection.End, error) {
	switch {
	case is(arg, "left"):
		return collection.Left, nil
	case is(arg, "right"):
		return collection.Right, nil
	}
	return collection.Left, errSyntax
}

// parseListCount reads a number that is at least minimum, or fails with complaint.
func parseListCount(arg []byte, minimum int64, complaint string) (int, error) {
	n, err := parseInt(arg)
	if err != nil || n < minimum {
		return 0, errors.New(complaint)
	}
	return int(min(n, math.MaxInt)), nil
}

func listPush(to collection.End, create bool) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		e, l, err := s.findList(args[1])
		if err != nil {
			return err
		}
		if e != nil || create {
			e, l = s.editList(args[1], e, l)
			for _, element := range args[2:] {
				l.Push(to, string(element))
			}
			s.tx.Changed(e)
		}
		s.out.Count(l.Len())
		return nil
	}
}

func listPop(from collection.End, name string) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) (err error) {
		if len(args) > 3 {
			return errArity(name)
		}
		count, counted := 1, len(args) == 3
		if counted {
			if count, err = parseListCount(args[2], 0, "value is out of range, must be positive"); err != nil {
				return err
			}
		}
		switch e, l, err := s.findList(args[1]); {
		case err != nil:
			return err
		case e == nil && counted:
			s.out.NullArray()
		case e == nil:
			s.out.Null()
		default:
			if count = min(count, l.Len()); counted {
				s.out.Array(count)
			}
			s.popElements(e, l, from, count)
		}
		return nil
	}
}

// popElements replies with each of the count elements that it removes.
func (s *Session) popElements(e *store.Entry, l *collection.List, from collection.End, count int) {
	if count == 0 {
		return
	}
	for n := range count {
		s.out.String(l.At(l.Index(from, n)))
	}
	s.tx.Edit(e)
	l.Drop(from, count)
	s.listChanged(e, l)
}

func lmpop(s *Session, args [][]byte) error {
	n, err := parseListCount(args[1], 1, "numkeys should be greater than 0")
	if err != nil {
		return err
	}
	if n > len(args)-3 {
		return errSyntax
	}
	from, err := parseListEnd(args[2+n])
	if err != nil {
		return err
	}
	count, options := 1, args[3+n:]
	if len(options) >= 2 && is(options[0], "count") {
		if count, err = parseListCount(options[1], 1, "count should be greater than 0"); err != nil {
			return err
		}
		options = options[2:]
	}
	if len(options) > 0 {
		return errSyntax
	}

	for _, key := range args[2 : 2+n] {
		e, l, err := s.findList(key)
		if err != nil {
			return err
		}
		if e != nil {
			count = min(count, l.Len())
			s.out.Array(2)
			s.out.Bulk(key)
			s.out.Array(count)
			s.popElements(e, l, from, count)
			return nil
		}
	}
	s.out.NullArray()
	return nil
}

func lmove(s *Session, args [][]byte) error {
	from, err := parseListEnd(args[3])
	if err != nil {
		return err
	}
	to, err := parseListEnd(args[4])
	if err != nil {
		return err
	}
	return s.moveElement(args[1], args[2], from, to)
}

func rpoplpush(s *Session, args [][]byte) error {
	return s.moveElement(args[1], args[2], collection.Right, collection.Left)
}

func (s *Session) moveElement(sourceKey, targetKey []byte, from, to collection.End) error {
	sourceEntry, source, err := s.findList(sourceKey)
	if err != nil {
		return err
	}
	if source == nil {
		s.out.Null()
		return nil
	}
	targetEntry, target, err := s.findList(targetKey)
	if err != nil {
		return err
	}
	s.tx.Edit(sourceEntry)
	targetEntry, target = s.editList(targetKey, targetEntry, target)
	element := source.Pop(from)
	target.Push(to, element)
	if s.tx.Changed(targetEntry); source != target {
		s.listChanged(sourceEntry, source)
	}
	s.out.String(element)
	return nil
}

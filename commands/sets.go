package commands

import (
	"cmp"
	"errors"
	"slices"

	"github.com/sketchdb/sketchdb/internal/collection"
)

func setCommands() []*command {
	return []*command{
		{name: "sadd", arity: -3, flags: write | grows | fast, keys: oneKey, run: setAdd,
			syntax: "key member [member ...]", summary: "Adds members to a set."},
		{name: "srem", arity: -3, flags: write | fast, keys: oneKey, run: removeMembers[collection.Set],
			syntax: "key member [member ...]", summary: "Removes members from a set."},
		{name: "smove", arity: 4, flags: write | fast, keys: twoKeys, run: setMove,
			syntax: "source destination member", summary: "Moves a member from one set to another."},
		{name: "spop", arity: -2, flags: write | fast, keys: oneKey, run: setPop,
			syntax: "key [count]", summary: "Removes and returns random members of a set."},
		{name: "scard", arity: 2, flags: readonly | fast, keys: oneKey, run: countMembers[collection.Set],
			syntax: "key", summary: "Counts the members of a set."},
		{name: "sismember", arity: 3, flags: readonly | fast, keys: oneKey, run: hasMember[collection.Set],
			syntax: "key member", summary: "Says whether a set has a member."},
		{name: "smismember", arity: -3, flags: readonly | fast, keys: oneKey, run: setHasEach,
			syntax: "key member [member ...]", summary: "Says whether a set has each of several members."},
		{name: "smembers", arity: 2, flags: readonly, keys: oneKey, run: replyCombined(setUnion),
			syntax: "key", summary: "Returns the members of a set."},
		{name: "srandmember", arity: -2, flags: readonly, keys: oneKey, run: randomMembers[collection.Set]("", nil),
			syntax: "key [count]", summary: "Returns random members of a set."},
		{name: "sscan", arity: -3, flags: readonly, keys: oneKey, run: scanMembers[collection.Set](nil),
			syntax: "key cursor [MATCH pattern] [COUNT count]", summary: "Lists the members of a set a few at a time."},
		{name: "sinter", arity: -2, flags: readonly, keys: everyKey, run: replyCombined(setIntersection),
			syntax: "key [key ...]", summary: "Returns the intersection of sets."},
		{name: "sunion", arity: -2, flags: readonly, keys: everyKey, run: replyCombined(setUnion),
			syntax: "key [key ...]", summary: "Returns the union of sets."},
		{name: "sdiff", arity: -2, flags: readonly, keys: everyKey, run: replyCombined(setDifference),
			syntax: "key [key ...]", summary: "Returns the members of the first set that are in no other."},
		{name: "sinterstore", arity: -3, flags: write | grows, keys: everyKey, run: storeCombined(setIntersection),
			syntax: "destination key [key ...]", summary: "Stores the intersection of sets."},
		{name: "sunionstore", arity: -3, flags: write | grows, keys: everyKey, run: storeCombined(setUnion),
			syntax: "destination key [key ...]", summary: "Stores the union of sets."},
		{name: "sdiffstore", arity: -3, flags: write | grows, keys: everyKey, run: storeCombined(setDifference),
			syntax: "destination key [key ...]", summary: "Stores the members of the first set that are in no other."},
		{name: "sintercard", arity: -3, flags: readonly, keys: keySpec{counted: func([][]byte) int { return 1 }}, run: setIntersectionCount,
			syntax: "numkeys key [key ...] [LIMIT limit]", summary: "Counts the intersection of sets."},
	}
}

func setAdd(s *Session, args [][]byte) error {
	e, c, err := editMembers[collection.Set](s, args[1])
	if err != nil {
		return err
	}
	before := c.Len()
	for _, member := range args[2:] {
		c.Add(string(member))
	}
	if c.Len() > before {
		s.saveMembers(e, args[1], c)
	}
	s.out.Count(c.Len() - before)
	return nil
}

func setMove(s *Session, args [][]byte) error {
	from, source, err := editMembers[collection.Set](s, args[1])
	if err != nil {
		return err
	}
	to, destination, err := editMembers[collection.Set](s, args[2])
	if err != nil && from != nil {
		return err
	}
	member := string(args[3])
	s.out.Flag(source.Has(member))
	if from != to && source.Remove(member) {
		s.saveMembers(from, args[1], source)
		if destination.Add(member) {
			s.saveMembers(to, args[2], destination)
		}
	}
	return nil
}

func setHasEach(s *Session, args [][]byte) error {
	c, err := membersOf[collection.Set](s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Array(len(args) - 2)
	for _, member := range args[2:] {
		s.out.Flag(c.Has(string(member)))
	}
	return nil
}

func (s *Session) readSets(keys [][]byte) (sets []*collection.Set, err error) {
	sets = make([]*collection.Set, len(keys))
	for i, key := range keys {
		if sets[i], err = membersOf[collection.Set](s.tx.Read(key)); err != nil {
			return nil, err
		}
	}
	return sets, nil
}

// setOperation yields each member of its result once, until yield returns false.
type setOperation func(sets []*collection.Set, yield func(member string) bool)

func setIntersection(sets []*collection.Set, yield func(string) bool) {
	slices.SortStableFunc(sets, func(a, b *collection.Set) int { return cmp.Compare(a.Len(), b.Len()) })
	for i := range sets[0].Len() {
		member := sets[0].Name(i)
		if !slices.ContainsFunc(sets[1:], func(c *collection.Set) bool { return !c.Has(member) }) && !yield(member) {
			return
		}
	}
}

func setUnion(sets []*collection.Set, yield func(string) bool) {
	all := sets[0]
	if len(sets) > 1 {
		all = new(collection.Set)
		for _, c := range sets {
			for i := range c.Len() {
				all.Add(c.Name(i))
			}
		}
	}
	for i := 0; i < all.Len() && yield(all.Name(i)); i++ {
	}
}

func setDifference(sets []*collection.Set, yield func(string) bool) {
	first, others := sets[0], sets[1:]
	total := 0
	for _, c := range others {
		total += c.Len()
	}
	// Merging many small sets costs less than asking each about every member.
	if len(others) > 1 && total < first.Len()*len(others)/4 {
		others = []*collection.Set{collectSet(setUnion, others)}
	}
	for i := range first.Len() {
		member := first.Name(i)
		if !slices.ContainsFunc(others, func(c *collection.Set) bool { return c.Has(member) }) && !yield(member) {
			return
		}
	}
}

func collectSet(operation setOperation, sets []*collection.Set) *collection.Set {
	result := new(collection.Set)
	operation(sets, func(member string) bool {
		result.Add(member)
		return true
	})
	return result
}

func replyCombined(operation setOperation) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		sets, err := s.readSets(args[1:])
		if err != nil {
			return err
		}
		result := slices.Collect(func(yield func(string) bool) { operation(sets, yield) })
		s.out.Set(len(result))
		for _, member := range result {
			s.out.String(member)
		}
		return nil
	}
}

func storeCombined(operation setOperation) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		sets, err := s.readSets(args[2:])
		if err == nil {
			s.storeMembers(args[1], collectSet(operation, sets))
		}
		return err
	}
}

func setIntersectionCount(s *Session, args [][]byte) error {
	keys, err := countedKeys(args[1:])
	if err != nil {
		return err
	}
	var limit, count int64
	for rest := args[2+len(keys):]; len(rest) > 0; rest = rest[2:] {
		if len(rest) < 2 || !is(rest[0], "limit") {
			return errSyntax
		}
		if limit, err = parseInt(rest[1]); err != nil || limit < 0 {
			return errors.New("LIMIT can't be negative")
		}
	}
	sets, err := s.readSets(keys)
	if err != nil {
		return err
	}
	setIntersection(sets, func(string) bool {
		count++
		return count != limit
	})
	s.out.Int(count)
	return nil
}

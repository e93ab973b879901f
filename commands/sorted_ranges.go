package commands

import (
	"errors"

	"github.com/sketchdb/sketchdb/internal/collection"
)

func sortedRangeCommands() []*command {
	return []*command{
		{name: "zrange", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{open: true}.run,
			syntax:  "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
			summary: "Returns a range of a sorted set."},
		{name: "zrangestore", arity: -5, flags: write | grows, keys: twoKeys, run: sortedQuery{open: true, store: true}.run,
			syntax:  "destination source start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
			summary: "Stores a range of a sorted set."},
		{name: "zrevrange", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{reverse: true}.run,
			syntax: "key start stop [WITHSCORES]", summary: "Returns a range of ranks, highest score first."},
		{name: "zrangebyscore", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{kind: scoreRange}.run,
			syntax: "key min max [WITHSCORES] [LIMIT offset count]", summary: "Returns the members in a range of scores."},
		{name: "zrevrangebyscore", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{kind: scoreRange, reverse: true}.run,
			syntax: "key max min [WITHSCORES] [LIMIT offset count]", summary: "Returns the members in a range of scores, highest first."},
		{name: "zrangebylex", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{kind: lexRange}.run,
			syntax: "key min max [LIMIT offset count]", summary: "Returns the members in a range of names."},
		{name: "zrevrangebylex", arity: -4, flags: readonly, keys: oneKey, run: sortedQuery{kind: lexRange, reverse: true}.run,
			syntax: "key max min [LIMIT offset count]", summary: "Returns the members in a range of names, last first."},
		{name: "zcount", arity: 4, flags: readonly | fast, keys: oneKey, run: scoreRange.count,
			syntax: "key min max", summary: "Counts the members in a range of scores."},
		{name: "zlexcount", arity: 4, flags: readonly | fast, keys: oneKey, run: lexRange.count,
			syntax: "key min max", summary: "Counts the members in a range of names."},
		{name: "zremrangebyrank", arity: 4, flags: write, keys: oneKey, run: rankRange.remove,
			syntax: "key start stop", summary: "Removes the members in a range of ranks."},
		{name: "zremrangebyscore", arity: 4, flags: write, keys: oneKey, run: scoreRange.remove,
			syntax: "key min max", summary: "Removes the members in a range of scores."},
		{name: "zremrangebylex", arity: 4, flags: write, keys: oneKey, run: lexRange.remove,
			syntax: "key min max", summary: "Removes the members in a range of names."},
	}
}

// sortedQuery is ZRANGE or one of its kin: first what the command's name
// implies, and then its options too.
type sortedQuery struct {
	open          bool // options may choose the kind and the direction
	store         bool
	kind          rangeKind
	reverse       bool
	withScores    bool
	offset, count int64
}

func (q *sortedQuery) parseOptions(args [][]byte) (err error) {
	for q.count = -1; len(args) > 0; args = args[1:] {
		switch {
		case is(args[0], "withscores") && !q.store:
			q.withScores = true
		case is(args[0], "limit") && len(args) > 2:
			if q.offset, err = parseInt(args[1]); err != nil {
				return err
			}
			if q.count, err = parseInt(args[2]); err != nil {
				return err
			}
			args = args[2:]
		case is(args[0], "rev") && q.open && !q.reverse:
			q.reverse = true
		case is(args[0], "byscore") && q.open && q.kind == rankRange:
			q.kind = scoreRange
		case is(args[0], "bylex") && q.open && q.kind == rankRange:
			q.kind = lexRange
		default:
			return errSyntax
		}
	}
	switch {
	case q.count != -1 && q.kind == rankRange:
		return errors.New("syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case q.withScores && q.kind == lexRange:
		return errors.New("syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return nil
}

// limit narrows the ranks [from, to) to those that LIMIT asks for.
func (q *sortedQuery) limit(from, to int) (int, int) {
	if q.kind == rankRange {
		return from, to
	}
	if q.offset < 0 || q.offset >= int64(to-from) {
		return 0, 0
	}
	skip := int(q.offset)
	n := to - from - skip
	if q.count >= 0 {
		n = int(min(q.count, int64(n)))
	}
	if q.reverse {
		return to - skip - n, to - skip
	}
	return from + skip, from + skip + n
}

func (q sortedQuery) run(s *Session, args [][]byte) error {
	rest := args[1:]
	if q.store {
		rest = args[2:]
	}
	if err := q.parseOptions(rest[3:]); err != nil {
		return err
	}
	ranks, err := q.kind.parse(rest[1], rest[2], q.reverse)
	if err != nil {
		return err
	}
	z, err := membersOf[collection.SortedSet](s.tx.Read(rest[0]))
	if err != nil {
		return err
	}
	from, to := q.limit(ranks(z))
	if q.store {
		result := new(collection.SortedSet)
		z.Range(from, to, false, func(member string, score float64) { result.Set(member, score) })
		s.storeMembers(args[1], result)
		return nil
	}
	nested := s.startPairs(to-from, q.withScores)
	z.Range(from, to, q.reverse, s.memberWriter(q.withScores, nested))
	return nil
}

func (k rangeKind) count(s *Session, args [][]byte) error {
	ranks, err := k.parse(args[2], args[3], false)
	if err != nil {
		return err
	}
	z, err := membersOf[collection.SortedSet](s.tx.Read(args[1]))
	if err == nil {
		from, to := ranks(z)
		s.out.Count(to - from)
	}
	return err
}

func (k rangeKind) remove(s *Session, args [][]byte) error {
	ranks, err := k.parse(args[2], args[3], false)
	if err != nil {
		return err
	}
	e, z, err := editMembers[collection.SortedSet](s, args[1])
	if err != nil {
		return err
	}
	from, to := ranks(z)
	if from < to {
		z.RemoveRange(from, to)
		s.saveMembers(e, args[1], z)
	}
	s.out.Count(to - from)
	return nil
}

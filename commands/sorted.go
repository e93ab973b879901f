package commands

import (
	"errors"
	"math"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/internal/number"
)

func sortedSetCommands() []*command {
	return append(sortedRangeCommands(), []*command{
		{name: "zadd", arity: -4, flags: write | grows | fast, keys: oneKey, run: sortedAdd,
			syntax: "key [NX | XX] [GT | LT] [CH] [INCR] score member [score member ...]", summary: "Adds members to a sorted set, or sets their scores."},
		{name: "zincrby", arity: 4, flags: write | grows | fast, keys: oneKey, run: sortedAdd,
			syntax: "key increment member", summary: "Adds to the score of a member."},
		{name: "zrem", arity: -3, flags: write | fast, keys: oneKey, run: removeMembers[collection.SortedSet],
			syntax: "key member [member ...]", summary: "Removes members from a sorted set."},
		{name: "zpopmin", arity: -2, flags: write | fast, keys: oneKey, run: sortedPop,
			syntax: "key [count]", summary: "Removes and returns the members with the lowest scores."},
		{name: "zpopmax", arity: -2, flags: write | fast, keys: oneKey, run: sortedPop,
			syntax: "key [count]", summary: "Removes and returns the members with the highest scores."},
		{name: "zmpop", arity: -4, flags: write, keys: keySpec{counted: func([][]byte) int { return 1 }}, run: sortedPopFirst,
			syntax: "numkeys key [key ...] (MIN | MAX) [COUNT count]", summary: "Pops members from the first sorted set that has any."},
		{name: "zcard", arity: 2, flags: readonly | fast, keys: oneKey, run: countMembers[collection.SortedSet],
			syntax: "key", summary: "Counts the members of a sorted set."},
		{name: "zscore", arity: 3, flags: readonly | fast, keys: oneKey, run: sortedScore,
			syntax: "key member", summary: "Returns the score of a member."},
		{name: "zmscore", arity: -3, flags: readonly | fast, keys: oneKey, run: sortedScore,
			syntax: "key member [member ...]", summary: "Returns the scores of several members."},
		{name: "zrank", arity: 3, flags: readonly | fast, keys: oneKey, run: sortedRank,
			syntax: "key member", summary: "Returns a member's rank, lowest score first."},
		{name: "zrevrank", arity: 3, flags: readonly | fast, keys: oneKey, run: sortedRank,
			syntax: "key member", summary: "Returns a member's rank, highest score first."},
		{name: "zrandmember", arity: -2, flags: readonly, keys: oneKey,
			run:    randomMembers("withscores", func(s *Session, z *collection.SortedSet, i int) { s.out.Double(z.Value(i)) }),
			syntax: "key [count [WITHSCORES]]", summary: "Returns random members of a sorted set."},
		{name: "zscan", arity: -3, flags: readonly, keys: oneKey, run: scanMembers(scannedScore),
			syntax: "key cursor [MATCH pattern] [COUNT count]", summary: "Lists the members and scores of a sorted set a few at a time."},
	}...)
}

// scannedScore is a score as Redis's ZSCAN prints it, which from a listpack
// spells out whole numbers up to 2^62.
func scannedScore(z *collection.SortedSet, position int) string {
	switch score := z.Value(position); {
	case math.IsInf(score, 1):
		return "inf"
	case math.IsInf(score, -1):
		return "-inf"
	case score == math.Trunc(score) && math.Abs(score) <= 1<<62 && z.Encoding() == "listpack":
		return strconv.FormatInt(int64(score), 10)
	default:
		return strconv.FormatFloat(score, 'g', 17, 64)
	}
}

type sortedAddOptions struct{ nx, xx, gt, lt, countChanged, increment bool }

// take reads the options at the front of args and returns the pairs after them.
func (o *sortedAddOptions) take(args [][]byte) (pairs [][]byte, err error) {
options:
	for ; len(args) > 0; args = args[1:] {
		switch {
		case is(args[0], "nx"):
			o.nx = true
		case is(args[0], "xx"):
			o.xx = true
		case is(args[0], "gt"):
			o.gt = true
		case is(args[0], "lt"):
			o.lt = true
		case is(args[0], "ch"):
			o.countChanged = true
		case is(args[0], "incr"):
			o.increment = true
		default:
			break options
		}
	}
	switch {
	case len(args) == 0 || len(args)%2 != 0:
		err = errSyntax
	case o.nx && o.xx:
		err = errors.New("XX and NX options at the same time are not compatible")
	case o.nx && (o.gt || o.lt) || o.gt && o.lt:
		err = errors.New("GT, LT, and/or NX options at the same time are not compatible")
	case o.increment && len(args) > 2:
		err = errors.New("INCR option supports a single increment-element pair")
	}
	return args, err
}

func sortedAdd(s *Session, args [][]byte) error {
	o := sortedAddOptions{increment: is(args[0], "zincrby")}
	pairs, err := o.take(args[2:])
	if err != nil {
		return err
	}
	scores := make([]float64, 0, 8)
	for i := 0; i < len(pairs); i += 2 {
		score, ok := number.ParseDouble(pairs[i])
		if !ok {
			return errors.New("value is not a valid float")
		}
		scores = append(scores, score)
	}
	e, z, err := editMembers[collection.SortedSet](s, args[1])
	if err != nil {
		return err
	}

	before, changed, accepted := z.Len(), 0, false
	for i := range scores {
		member := string(pairs[2*i+1])
		old, exists := z.Score(member)
		if exists && o.nx || !exists && o.xx {
			continue
		}
		if exists && o.increment { // the only pair, so nothing has changed yet
			if scores[i] += old; math.IsNaN(scores[i]) {
				return errors.New("resulting score is not a number (NaN)")
			}
		}
		if exists && (o.gt && scores[i] <= old || o.lt && scores[i] >= old) {
			continue
		}
		if accepted = true; !exists || scores[i] != old {
			z.Set(member, scores[i])
			changed++
		}
	}
	if changed > 0 {
		s.saveMembers(e, args[1], z)
	}
	switch {
	case o.increment && accepted:
		s.out.Double(scores[0])
	case o.increment:
		s.out.Null()
	case o.countChanged:
		s.out.Count(changed)
	default:
		s.out.Count(z.Len() - before)
	}
	return nil
}

func sortedScore(s *Session, args [][]byte) error {
	z, err := membersOf[collection.SortedSet](s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	if is(args[0], "zmscore") {
		s.out.Array(len(args) - 2)
	}
	for _, member := range args[2:] {
		if score, ok := z.Score(string(member)); ok {
			s.out.Double(score)
		} else {
			s.out.Null()
		}
	}
	return nil
}

func sortedRank(s *Session, args [][]byte) error {
	z, err := membersOf[collection.SortedSet](s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	switch rank, ok := z.Rank(string(args[2])); {
	case !ok:
		s.out.Null()
	case is(args[0], "zrevrank"):
		s.out.Count(z.Len() - 1 - rank)
	default:
		s.out.Count(rank)
	}
	return nil
}

func (s *Session) memberWriter(withScores, nested bool) func(string, float64) {
	return func(member string, score float64) {
		if nested {
			s.out.Array(2)
		}
		if s.out.String(member); withScores {
			s.out.Double(score)
		}
	}
}

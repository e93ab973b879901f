package commands

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sketchdb/sketchdb/internal/collection"
)

// A negative count repeats members, so the data puts no bound on the reply.
const (
	maxRepeatedPicks = 1_000_000
	maxRepeatedBytes = 512 << 20
)

// pickDistinct returns up to count different positions below n: all of them in
// order, or else the start of a Fisher-Yates shuffle.
func pickDistinct(n int, count int64) []int {
	picks := make([]int, min(count, int64(n)))
	if len(picks) == n {
		for i := range picks {
			picks[i] = i
		}
		return picks
	}
	offsets := map[int]int{} // from a slot to the position now in it
	for i := range picks {
		j := i + rand.IntN(n-i)
		picks[i] = j + offsets[j]
		offsets[j] = i + offsets[i] - j
	}
	return picks
}

func pickMembers(c members, count int64, paired bool) ([]int, error) {
	if count >= 0 || c.Len() == 0 {
		return pickDistinct(c.Len(), max(count, 0)), nil
	}
	if count < -maxRepeatedPicks {
		return nil, fmt.Errorf("value is out of range, a negative count may ask for at most %d members", maxRepeatedPicks)
	}
	picks, size := make([]int, -count), 0
	hash, _ := c.(*collection.Hash)
	for i := range picks {
		picks[i] = rand.IntN(c.Len())
		if size += len(c.Name(picks[i])); paired && hash != nil {
			size += len(hash.Value(picks[i]))
		}
		if size > maxRepeatedBytes {
			return nil, fmt.Errorf("value is out of range, a negative count may ask for at most %d MiB", maxRepeatedBytes>>20)
		}
	}
	return picks, nil
}

// parsePickCount reads `[count [option]]`.
func parsePickCount(args [][]byte, option string) (count int64, paired bool, err error) {
	if len(args) == 0 {
		return 1, false, nil
	}
	if option == "" && len(args) > 1 {
		return 0, false, errSyntax
	}
	count, err = parseInt(args[0])
	paired = len(args) > 1
	switch {
	case err != nil:
	case count == math.MinInt64:
		err = fmt.Errorf("value is out of range, value must between %d and %d", -math.MaxInt64, math.MaxInt64)
	case len(args) > 2 || paired && !is(args[1], option):
		err = errSyntax
	case paired && max(count, -count) > math.MaxInt64/2:
		err = errors.New("value is out of range")
	}
	return count, paired, err
}

// randomMembers makes the handler of SRANDMEMBER or its kin, where option, if
// there is one, asks for each member's value.
func randomMembers[C any, P membersPointer[C]](option string, replyValue func(s *Session, c P, position int)) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		count, paired, err := parsePickCount(args[2:], option)
		if err != nil {
			return err
		}
		c, err := membersOf[C, P](s.tx.Read(args[1]))
		if err != nil {
			return err
		}
		picks, err := pickMembers(c, count, paired)
		if err != nil {
			return err
		}
		nested := false
		if len(args) > 2 {
			nested = s.startPairs(len(picks), paired)
		} else if len(picks) == 0 {
			s.out.Null()
		}
		for _, i := range picks {
			if nested {
				s.out.Array(2)
			}
			if s.out.String(c.Name(i)); paired {
				replyValue(s, c, i)
			}
		}
		return nil
	}
}

func setPop(s *Session, args [][]byte) error {
	count, err := parsePopCount(args)
	if err != nil {
		return err
	}
	e, c, err := editMembers[collection.Set](s, args[1])
	if err != nil {
		return err
	}
	picks := pickDistinct(c.Len(), count)
	if len(args) > 2 {
		s.out.Set(len(picks))
	} else if len(picks) == 0 {
		s.out.Null()
	}
	if len(picks) == 0 {
		return nil
	}
	removal := append(make([][]byte, 0, 2+len(picks)), []byte("SREM"), args[1])
	for _, i := range picks {
		removal = append(removal, []byte(c.Name(i)))
	}
	for _, member := range removal[2:] {
		s.out.Bulk(member)
		c.Remove(string(member))
	}
	s.saveMembers(e, args[1], c)
	s.logCommand(removal...)
	return nil
}

package commands

import (
	"errors"
	"slices"
)

// commonRun is a stretch of a common subsequence that is unbroken in both strings.
type commonRun struct{ inA, inB, length int }

// commonRuns returns the longest common subsequence that Redis would choose,
// last run first, and its length. It keeps one row of lengths, and for each
// pair of positions a bit that says which way to walk back.
func commonRuns(a, b []byte) (runs []commonRun, total int) {
	if len(a) == 0 || len(b) == 0 {
		return nil, 0
	}
	row := make([]uint32, len(b))
	skipA := make([]uint64, (len(a)*len(b)+63)/64)
	cell := uint(0)
	for _, x := range a {
		var diagonal, left uint32
		for j, y := range b {
			above := row[j]
			if x == y {
				left = diagonal + 1
			} else if above > left {
				left = above
				skipA[cell/64] |= 1 << (cell % 64)
			}
			row[j], diagonal = left, above
			cell++
		}
	}
	for i, j := len(a)-1, len(b)-1; i >= 0 && j >= 0; {
		length := 0
		for ; i >= 0 && j >= 0 && a[i] == b[j]; i, j = i-1, j-1 {
			length++
		}
		switch at := i*len(b) + j; {
		case length > 0:
			runs = append(runs, commonRun{i + 1, j + 1, length})
		case skipA[at/64]>>(at%64)&1 != 0:
			i--
		default:
			j--
		}
	}
	return runs, int(row[len(b)-1])
}

func lcs(s *Session, args [][]byte) (err error) {
	a, errA := stringOf(s.tx.Read(args[1]))
	b, errB := stringOf(s.tx.Read(args[2]))
	if errA != nil || errB != nil {
		return errors.New("The specified keys must contain string values")
	}
	var onlyLength, indexes, withLengths bool
	var shortest int64
	for i := 3; i < len(args); i++ {
		switch {
		case is(args[i], "len"):
			onlyLength = true
		case is(args[i], "idx"):
			indexes = true
		case is(args[i], "withmatchlen"):
			withLengths = true
		case is(args[i], "minmatchlen") && i+1 < len(args):
			i++
			if shortest, err = parseInt(args[i]); err != nil {
				return err
			}
		default:
			return errSyntax
		}
	}
	if onlyLength && indexes {
		return errors.New("If you want both the length and indexes, please just use IDX.")
	}
	// Redis's table takes 4 bytes a cell. Ours is smaller, but this bounds the time too.
	if int64(len(a)+1) > s.settings.MaxArgument/4/int64(len(b)+1) {
		return errors.New("Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len")
	}

	switch runs, total := commonRuns(a, b); {
	case onlyLength:
		s.out.Count(total)
	case indexes:
		runs = slices.DeleteFunc(runs, func(r commonRun) bool { return int64(r.length) < shortest })
		s.out.Map(2)
		s.out.String("matches")
		s.replyRuns(runs, withLengths)
		s.out.Field("len", int64(total))
	default:
		common := make([]byte, 0, total)
		for _, r := range slices.Backward(runs) {
			common = append(common, a[r.inA:][:r.length]...)
		}
		s.out.Bulk(common)
	}
	return nil
}

func (s *Session) replyRuns(runs []commonRun, withLengths bool) {
	s.out.Array(len(runs))
	for _, r := range runs {
		if withLengths {
			s.out.Array(3)
		} else {
			s.out.Array(2)
		}
		for _, start := range [...]int{r.inA, r.inB} {
			s.out.Array(2)
			s.out.Count(start)
			s.out.Count(start + r.length - 1)
		}
		if withLengths {
			s.out.Count(r.length)
		}
	}
}

package commands

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/collection"
	"github.com/sketchdb/sketchdb/internal/number"
)

// rangeKind says what the two ends of a range of a sorted set are.
type rangeKind int

const (
	rankRange rangeKind = iota
	scoreRange
	lexRange
)

// rankFinder returns the ranks [from, to) of a range, where from <= to.
type rankFinder func(z *collection.SortedSet) (from, to int)

// parse reads a range whose first end is the highest if reverse is set.
func (k rangeKind) parse(first, last []byte, reverse bool) (rankFinder, error) {
	if k == rankRange {
		return parseRankRange(first, last, reverse)
	}
	if reverse {
		first, last = last, first
	}
	parseEnd := parseScoreEnd
	if k == lexRange {
		parseEnd = parseLexEnd
	}
	entered, err := parseEnd(first, false)
	if err != nil {
		return nil, err
	}
	passed, err := parseEnd(last, true)
	if err != nil {
		return nil, err
	}
	return func(z *collection.SortedSet) (int, int) {
		from := z.Search(entered)
		return from, max(from, z.Search(passed))
	}, nil
}

func parseRankRange(first, last []byte, reverse bool) (rankFinder, error) {
	start, err := parseInt(first)
	if err != nil {
		return nil, err
	}
	stop, err := parseInt(last)
	if err != nil {
		return nil, err
	}
	return func(z *collection.SortedSet) (int, int) {
		from, to, n := start, stop, int64(z.Len())
		if from < 0 {
			from = max(from+n, 0)
		}
		if to < 0 {
			to += n
		}
		if to = min(to, n-1) + 1; from >= to {
			return 0, 0
		}
		if reverse {
			from, to = n-to, n-from
		}
		return int(from), int(to)
	}, nil
}

// parseScoreEnd returns a test for the members that lie above one end of a range.
func parseScoreEnd(arg []byte, upper bool) (func(string, float64) bool, error) {
	text, exclusive := bytes.CutPrefix(arg, []byte("("))
	end, ok := parseLooseDouble(text)
	if !ok {
		return nil, errors.New("min or max is not a float")
	}
	return func(_ string, score float64) bool { return score > end || score == end && exclusive == upper }, nil
}

// parseLooseDouble is C's strtod, which unlike a score allows an empty string,
// leading space, and magnitudes that round to zero or infinity.
func parseLooseDouble(text []byte) (float64, bool) {
	if text, _, _ = bytes.Cut(text, []byte{0}); len(text) == 0 {
		return 0, true
	}
	text = bytes.TrimLeft(text, " \t\n\v\f\r")
	if f, ok := number.ParseDouble(text); ok {
		return f, true
	}
	f, err := strconv.ParseFloat(string(text), 64)
	return f, (err == nil && f == 0 || errors.Is(err, strconv.ErrRange)) && !bytes.ContainsRune(text, '_')
}

// parseLexEnd is parseScoreEnd for a range of names.
func parseLexEnd(arg []byte, upper bool) (func(string, float64) bool, error) {
	if word := excerpt(arg, 2); word == "-" || word == "+" {
		return func(string, float64) bool { return word == "-" }, nil
	}
	if len(arg) == 0 || arg[0] != '(' && arg[0] != '[' {
		return nil, errors.New("min or max not valid string range item")
	}
	end, exclusive := string(arg[1:]), arg[0] == '('
	return func(member string, _ float64) bool { return member > end || member == end && exclusive == upper }, nil
}

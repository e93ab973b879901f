package commands

import (
	"fmt"
	"math"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

func topKCommands() []*command {
	return []*command{
		{name: "topk.reserve", arity: -3, flags: write | grows | fast, keys: oneKey, run: topKReserve,
			syntax: "key topk [width depth decay]", summary: "Creates a list of the most frequent items."},
		{name: "topk.add", arity: -3, flags: write | grows, keys: oneKey, run: topKAdd,
			syntax: "key item [item ...]", summary: "Counts items, and returns those pushed off the list."},
		{name: "topk.incrby", arity: -4, flags: write | grows, keys: oneKey, run: topKIncrBy,
			syntax: "key item increment [item increment ...]", summary: "Raises the counts of items, and returns those pushed off the list."},
		{name: "topk.query", arity: -3, flags: readonly, keys: oneKey, run: topKQuery,
			syntax: "key item [item ...]", summary: "Says whether items are among the most frequent."},
		{name: "topk.count", arity: -3, flags: readonly, keys: oneKey, run: topKCount,
			syntax: "key item [item ...]", summary: "Estimates the counts of items in a Top-K sketch."},
		{name: "topk.list", arity: -2, flags: readonly, keys: oneKey, run: topKList,
			syntax: "key [WITHCOUNT]", summary: "Lists the most frequent items, heaviest first."},
		{name: "topk.info", arity: 2, flags: readonly | fast, keys: oneKey, run: topKInfo,
			syntax: "key", summary: "Returns the k, width, depth and decay of a Top-K sketch."},
	}
}

const (
	topKDefaultWidth = 8
	topKDefaultDepth = 7
	topKDefaultDecay = 0.9
	topKMaxIncrement = 100_000

	// The run of spaces is in RedisBloom's message too.
	errTopKIncrement = codedError("TopK: increment must be an integer greater or equal to 0" +
		"                            and smaller or equal to 100,000")
)

func topKOf(e *store.Entry) (*sketch.TopK, error) {
	if e == nil {
		return nil, codedError("TopK: key does not exist")
	}
	object, err := objectOf[*store.TopK](e)
	if err != nil {
		return nil, err
	}
	return object.Sketch, nil
}

func topKReserve(s *Session, args [][]byte) error {
	if len(args) != 3 && len(args) != 6 {
		return errArity("topk.reserve")
	}
	if s.tx.Find(args[1]) != nil {
		return codedError("TopK: key already exists")
	}
	names, sizes := [...]string{"k", "width", "depth"}, [...]int{0, topKDefaultWidth, topKDefaultDepth}
	for i, arg := range args[2:min(len(args), 5)] {
		n, err := parseInt(arg)
		if err != nil || n < 1 || n > math.MaxUint32 {
			return codedError("TopK: invalid " + names[i])
		}
		sizes[i] = int(n)
	}
	decay := topKDefaultDecay
	if len(args) == 6 {
		var ok bool
		if decay, ok = parseShare(args[5]); !ok {
			return codedError("TopK: invalid decay value. must be '<= 1' & '> 0'")
		}
	}
	t, err := sketch.NewTopK(sizes[0], sizes[1], sizes[2], decay)
	if err != nil {
		return fmt.Errorf("Insufficient memory to create topk data structure: %w", err)
	}
	if err := s.affords(int64(t.Size())); err != nil {
		return err
	}
	s.tx.Create(args[1], &store.TopK{Sketch: t})
	s.out.OK()
	return nil
}

func topKAdd(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	t, err := topKOf(e)
	if err != nil {
		return err
	}
	s.tx.Edit(e)
	s.out.Array(len(args) - 2)
	changed := false
	for _, item := range args[2:] {
		changed = s.addToTopK(t, item, 1) || changed
	}
	if changed {
		s.tx.Changed(e)
	}
	return nil
}

func topKIncrBy(s *Session, args [][]byte) error {
	if len(args)%2 == 1 {
		return errArity("topk.incrby")
	}
	e := s.tx.Find(args[1])
	t, err := topKOf(e)
	if err != nil {
		return err
	}
	s.tx.Edit(e)
	s.out.Array(len(args)/2 - 1)
	changed, stopped := false, false
	for i := 2; i < len(args); i += 2 {
		// RedisBloom stops at a bad increment and leaves its array short. The
		// pairs it would skip get the error too, so that the reply is whole.
		n, err := parseInt(args[i+1])
		if stopped = stopped || err != nil || n < 0 || n > topKMaxIncrement; stopped {
			s.fail(errTopKIncrement)
			continue
		}
		changed = s.addToTopK(t, args[i], uint32(n)) || changed
	}
	if changed {
		s.tx.Changed(e)
	}
	return nil
}

// addToTopK writes one item's reply, and reports whether it was counted.
func (s *Session) addToTopK(t *sketch.TopK, item []byte, n uint32) bool {
	expelled, ok, err := t.Add(item, n)
	switch {
	case err != nil:
		s.fail(codedError("TopK: " + err.Error()))
	case ok:
		s.out.String(expelled)
	default:
		s.out.Null()
	}
	return err == nil && n > 0
}

func topKQuery(s *Session, args [][]byte) error {
	t, err := topKOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Array(len(args) - 2)
	for _, item := range args[2:] {
		s.out.Bool(t.Contains(item))
	}
	return nil
}

func topKCount(s *Session, args [][]byte) error {
	t, err := topKOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Array(len(args) - 2)
	for _, item := range args[2:] {
		s.out.Int(int64(t.Count(item)))
	}
	return nil
}

func topKList(s *Session, args [][]byte) error {
	if len(args) > 3 {
		return errArity("topk.list")
	}
	if len(args) == 3 && !is(args[2], "withcount") {
		return codedError("WITHCOUNT keyword expected")
	}
	t, err := topKOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	items, withCount := t.List(), len(args) == 3
	if withCount {
		s.out.Array(2 * len(items))
	} else {
		s.out.Array(len(items))
	}
	for _, item := range items {
		if s.out.String(item.Item); withCount {
			s.out.Int(int64(item.Count))
		}
	}
	return nil
}

func topKInfo(s *Session, args [][]byte) error {
	t, err := topKOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Map(4)
	s.frequencyField("k", int64(t.K()))
	s.frequencyField("width", int64(t.Width()))
	s.frequencyField("depth", int64(t.Depth()))
	s.out.Status("decay")
	s.out.Ratio(t.Decay())
	return nil
}

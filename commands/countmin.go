package commands

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

func countMinCommands() []*command {
	return []*command{
		{name: "cms.initbydim", arity: 4, flags: write | grows | fast, keys: oneKey, run: countMinInitByDim,
			syntax: "key width depth", summary: "Creates a Count-Min sketch of a given size."},
		{name: "cms.initbyprob", arity: 4, flags: write | grows | fast, keys: oneKey, run: countMinInitByProb,
			syntax: "key error probability", summary: "Creates a Count-Min sketch of a given accuracy."},
		{name: "cms.incrby", arity: -4, flags: write | grows | fast, keys: oneKey, run: countMinIncrBy,
			syntax: "key item increment [item increment ...]", summary: "Raises the counts of items, and returns their estimates."},
		{name: "cms.query", arity: -3, flags: readonly, keys: oneKey, run: countMinQuery,
			syntax: "key item [item ...]", summary: "Estimates the counts of items."},
		{name: "cms.merge", arity: -4, flags: write | grows, run: countMinMerge,
			keys:    keySpec{first: 1, last: 1, step: 1, counted: func([][]byte) int { return 2 }},
			syntax:  "destination numkeys source [source ...] [WEIGHTS weight [weight ...]]",
			summary: "Replaces a Count-Min sketch with the weighted sum of others."},
		{name: "cms.info", arity: 2, flags: readonly | fast, keys: oneKey, run: countMinInfo,
			syntax: "key", summary: "Returns the width, depth and total count of a Count-Min sketch."},
	}
}

const errCountMinExists = codedError("CMS: key already exists")

func countMinOf(e *store.Entry) (*sketch.CountMin, error) {
	if e == nil {
		return nil, codedError("CMS: key does not exist")
	}
	object, err := objectOf[*store.CountMin](e)
	if err != nil {
		return nil, err
	}
	return object.Sketch, nil
}

func countMinInitByDim(s *Session, args [][]byte) error {
	if s.tx.Find(args[1]) != nil {
		return errCountMinExists
	}
	width, err := parseInt(args[2])
	if err != nil || width < 1 {
		return codedError("CMS: invalid width")
	}
	depth, err := parseInt(args[3])
	if err != nil || depth < 1 {
		return codedError("CMS: invalid depth")
	}
	return s.createCountMin(args[1], int(width), int(depth))
}

// parseShare reads a number above 0 and at most 1.
func parseShare(arg []byte) (share float64, ok bool) {
	share, err := strconv.ParseFloat(string(arg), 64)
	return share, err == nil && share > 0 && share <= 1 && !slices.Contains(arg, '_')
}

func countMinInitByProb(s *Session, args [][]byte) error {
	if s.tx.Find(args[1]) != nil {
		return errCountMinExists
	}
	epsilon, ok := parseShare(args[2])
	if !ok || epsilon == 1 {
		return codedError("CMS: invalid overestimation value")
	}
	delta, ok := parseShare(args[3])
	if !ok || delta == 1 {
		return codedError("CMS: invalid prob value")
	}
	width, depth, err := sketch.CountMinDimensions(epsilon, delta)
	if err != nil {
		return errCountMinSize(err)
	}
	return s.createCountMin(args[1], width, depth)
}

func errCountMinSize(cause error) error {
	return codedError(fmt.Sprintf("CMS: Insufficient memory to create the key: %v", cause))
}

func (s *Session) createCountMin(key []byte, width, depth int) error {
	c, err := sketch.NewCountMin(width, depth)
	if err != nil {
		return errCountMinSize(err)
	}
	if err := s.affords(int64(c.Size())); err != nil {
		return err
	}
	s.tx.Create(key, &store.CountMin{Sketch: c})
	s.out.OK()
	return nil
}

func countMinIncrBy(s *Session, args [][]byte) error {
	if len(args)%2 == 1 {
		return errArity("cms.incrby")
	}
	e := s.tx.Find(args[1])
	c, err := countMinOf(e)
	if err != nil {
		return err
	}
	for i := 3; i < len(args); i += 2 {
		if n, err := parseInt(args[i]); err != nil {
			return codedError("CMS: Cannot parse number")
		} else if n < 0 {
			return codedError("CMS: Number cannot be negative")
		}
	}
	s.tx.Edit(e)
	before := c.Total()
	s.out.Array(len(args)/2 - 1)
	for i := 2; i < len(args); i += 2 {
		n, _ := parseInt(args[i+1])
		if estimate, err := c.Add(args[i], uint64(n)); err != nil {
			s.fail(codedError("CMS: INCRBY overflow"))
		} else {
			s.out.Int(int64(estimate))
		}
	}
	if c.Total() != before {
		s.tx.Changed(e)
	}
	return nil
}

func countMinQuery(s *Session, args [][]byte) error {
	c, err := countMinOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Array(len(args) - 2)
	for _, item := range args[2:] {
		s.out.Int(int64(c.Count(item)))
	}
	return nil
}

// splitWeights reads `numkeys source ... [WEIGHTS weight ...]`. As numkeys says
// where the sources end, one of them may be called WEIGHTS.
func splitWeights(args [][]byte) (sources, weights [][]byte, err error) {
	n, err := parseInt(args[0])
	rest := args[1:]
	switch {
	case err != nil:
		return nil, nil, codedError("CMS: invalid numkeys")
	case n <= 0:
		return nil, nil, codedError("CMS: Number of keys must be positive")
	case n == int64(len(rest)):
		return rest, nil, nil
	case len(rest)%2 == 1 && n == int64(len(rest)/2) && is(rest[n], "weights"):
		return rest[:n], rest[n+1:], nil
	case slices.ContainsFunc(rest, func(arg []byte) bool { return is(arg, "weights") }):
		return nil, nil, codedError("CMS: wrong number of keys/weights")
	}
	return nil, nil, codedError("CMS: wrong number of keys")
}

func countMinMerge(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	c, err := countMinOf(e)
	if err != nil {
		return err
	}
	keys, given, err := splitWeights(args[2:])
	if err != nil {
		return err
	}
	sources, weights := make([]*sketch.CountMin, len(keys)), slices.Repeat([]int64{1}, len(keys))
	for i, key := range keys {
		if given != nil {
			if weights[i], err = parseInt(given[i]); err != nil {
				return codedError("CMS: invalid weight value")
			}
		}
		if sources[i], err = countMinOf(s.tx.Read(key)); err != nil {
			return err
		}
		if sources[i].Width() != c.Width() || sources[i].Depth() != c.Depth() {
			return codedError("CMS: width/depth is not equal")
		}
	}
	s.tx.Edit(e)
	if c.SetSum(sources, weights) != nil {
		return codedError("CMS: MERGE overflow")
	}
	s.tx.Changed(e)
	s.out.OK()
	return nil
}

func countMinInfo(s *Session, args [][]byte) error {
	c, err := countMinOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	s.out.Map(3)
	s.frequencyField("width", int64(c.Width()))
	s.frequencyField("depth", int64(c.Depth()))
	s.frequencyField("count", c.Total())
	return nil
}

// frequencyField names a field with a simple string, as RedisBloom does.
func (s *Session) frequencyField(name string, n int64) {
	s.out.Status(name)
	s.out.Int(n)
}

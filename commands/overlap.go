package commands

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/internal/counter"
)

// sketchOfRange returns `key from to` as one new sketch, which is nil if it is
// empty, and joins its spec to those in specs.
func (s *Session) sketchOfRange(args [][]byte, o rangeOptions, specs *union) (counter.Sketch, error) {
	sp, err := s.parseSpan(args[1], args[2], o.zone)
	if err != nil {
		return nil, err
	}
	u := newUnion()
	defer u.release()
	e := s.tx.Find(args[0])
	switch _, plain, _ := sketchOf(e); {
	case e == nil:
		return nil, nil
	case plain == nil:
		_, _, err = s.gatherRange(u, args, o)
	case sp.isEverything():
		err = u.addKey(e)
	default:
		err = fmt.Errorf("%w: the only range of a plain key is - +", errWrongType)
	}
	if err == nil {
		err = specs.useSpec(u.spec)
	}
	if err != nil {
		return nil, err
	}
	merged, err := u.merge()
	if err != nil {
		return nil, err
	}
	return merged.Sketch(), nil
}

func pfCompare(s *Session, args [][]byte) error {
	o, err := parseRangeOptions(args, 7, allowBounds)
	if err != nil {
		return err
	}
	specs := newUnion()
	defer specs.release()
	a, err := s.sketchOfRange(args[1:], o, specs)
	if err != nil {
		return err
	}
	b, err := s.sketchOfRange(args[4:], o, specs)
	if err != nil {
		return err
	}
	s.unlockEarly()
	overlap, err := counter.Compare(specs.spec, a, b)
	if err != nil {
		return err
	}

	fields := []struct {
		name  string
		value uint64
	}{
		{"a", overlap.A}, {"b", overlap.B}, {"union", overlap.Union},
		{"both", overlap.Both}, {"only-a", overlap.OnlyA}, {"only-b", overlap.OnlyB},
		{"both-low", overlap.BothLow}, {"both-high", overlap.BothHigh},
	}
	if !o.withBounds {
		fields = fields[:6]
	}
	s.out.Map(len(fields) + 1)
	for i, field := range fields {
		if s.out.Field(field.name, int64(field.value)); i == 5 {
			s.out.String("jaccard")
			s.out.Ratio(overlap.Jaccard())
		}
	}
	return nil
}

func pfRetention(s *Session, args [][]byte) error {
	o, err := parseRangeOptions(args, 4, allowStep)
	if err != nil {
		return err
	}
	if !o.stepped {
		return errors.New("PFRETENTION needs a STEP")
	}
	sp, err := s.parseSpan(args[2], args[3], o.zone)
	if err != nil {
		return err
	}
	var streams analytics.Streams
	if streams, err = s.readWindows(nil, args[1]); err != nil {
		return err
	}
	if len(streams) > 0 && streams[0].Settings().Width == 0 {
		return errNoBuckets(streams[0])
	}
	period := analytics.Period{Step: o.step, Zone: o.zone}
	if err := setRange(&period, sp, streams); err != nil {
		return err
	}
	if err := streams.CheckRetention(&period); err != nil {
		return err
	}
	for i, w := range streams {
		streams[i] = w.Freeze()
	}
	s.unlockEarly()
	cohorts, err := streams.Retention(s.engine.alive, &period)
	if err != nil {
		return err
	}

	s.out.Array(len(cohorts))
	for _, c := range cohorts {
		s.out.Array(3)
		s.out.Int(c.From)
		s.out.Int(int64(c.Size))
		s.out.Array(len(c.Returned))
		for _, n := range c.Returned {
			s.out.Int(int64(n))
		}
	}
	return nil
}

package commands

import (
	"errors"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/analytics"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/sketch"
)

// gatherSide adds to u a span of one key, which may be plain.
func (s *Session) gatherSide(u *union, key []byte, sp span) error {
	if s.spanning {
		return s.gatherParts(u, selection{Keys: [][]byte{key}}, sideQuestion{sp})
	}
	e := s.tx.Find(key)
	switch _, plain, _ := sketchOf(e); {
	case e == nil:
		return nil
	case plain == nil:
		return s.gatherRange(u, sp, key)
	case sp.isEverything():
		return u.addKey(e)
	}
	return fmt.Errorf("%w: the only range of a plain key is - +", errWrongType)
}

// compare takes `key from to` twice.
func (s *Session) compare(args [][]byte, zone *time.Location) (overlap sketch.Overlap, err error) {
	sides, specs := [2]*union{newUnion(), newUnion()}, newUnion()
	defer sides[0].release()
	defer sides[1].release()
	defer specs.release()
	gather := func(i int) error {
		sp, err := s.parseSpan(args[3*i+1], args[3*i+2], zone)
		if err != nil {
			return err
		}
		return s.gatherSide(sides[i], args[3*i], sp)
	}
	if s.spanning {
		err = inParallel(2, gather)
	} else if err = gather(0); err == nil {
		err = gather(1)
	}
	var sketches [2]counter.Sketch
	for i, u := range sides {
		if err == nil && !u.isEmpty() {
			if err = specs.useSpec(u.spec); err == nil {
				sketches[i], err = u.sketch()
			}
		}
	}
	if err != nil {
		return overlap, err
	}
	s.unlockEarly()
	return counter.Compare(specs.spec, sketches[0], sketches[1])
}

func pfCompare(s *Session, args [][]byte) error {
	o, err := parseRangeOptions(args, 7, allowBounds)
	if err != nil {
		return err
	}
	overlap, err := s.compare(args[1:], o.zone)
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
	for i, w := range streams {
		streams[i] = w.Freeze()
	}
	s.unlockEarly()
	cohorts, err := streams.Retention(s.engine.alive, period)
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

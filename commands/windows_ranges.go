package commands

import (
	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/store"
)

func pfCountRange(s *Session, args [][]byte) error {
	sp, o, err := s.parseRange(args, 2, allowUnion|allowBounds)
	if err != nil {
		return err
	}
	u := newUnion()
	defer u.release()
	if err := s.gatherRange(u, sp, args[1], o.union...); err != nil {
		return err
	}
	merged, err := u.merge()
	if err != nil {
		return err
	}
	s.unlockEarly()
	estimate, err := merged.Estimate(o.withBounds)
	if err != nil || !o.withBounds {
		s.out.Int(int64(estimate.Count))
		return err
	}
	s.out.Map(5)
	s.out.Field("count", int64(estimate.Count))
	s.out.Field("low", int64(estimate.Low))
	s.out.Field("high", int64(estimate.High))
	s.out.Field("from", u.from)
	s.out.Field("to", u.to)
	return nil
}

func pfDelRange(s *Session, args [][]byte) error {
	sp, _, err := s.parseRange(args, 2, 0)
	if err != nil {
		return err
	}
	e := s.tx.Find(args[1])
	w, err := objectOf[*store.Window](e)
	if w == nil {
		s.out.Int(0)
		return err
	}
	if w.Settings().Slides() {
		return errNoBuckets(w)
	}
	from, to, err := sp.seconds([]*store.Window{w})
	if err != nil {
		return err
	}
	from, to = sp.inside(w, from, to)
	s.out.Count(s.dropBuckets(e, w, from, to))
	return nil
}

func (s *Session) dropBuckets(e *store.Entry, w *store.Window, from, to int64) int {
	s.tx.Edit(e)
	dropped := w.Drop(from, to)
	if dropped > 0 {
		s.tx.Changed(e)
		s.logOperation(codec.AppendUint(codec.AppendUint(s.beginOperation(opDropBuckets, e.Key()), from), to))
	}
	return dropped
}

package commands

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/store"
)

func init() {
	answers(extentQuestion{})
	answers(keysQuestion{})
	answers(rangeQuestion{})
	answers(sideQuestion{})
	answers(bucketsQuestion{})
	answers(listQuestion{})
	answers(eachQuestion{})
	answers(outlineQuestion{})
	answers(segmentsQuestion{})
}

// extentQuestion asks when the keys' data starts and ends.
type extentQuestion struct{}

func (extentQuestion) answer(s *Session, keys selection) (extent, error) {
	streams, err := s.findStreams(keys)
	return extentOf(windowsOf(streams...)), err
}

// locate gives a span that follows the data the extent of every shard's.
func (s *Session) locate(sp *span, keys selection) error {
	if sp.isFixed() {
		return nil
	}
	extents, err := askShards(s, keys, extentQuestion{})
	for _, e := range extents {
		sp.Data = sp.Data.join(e)
	}
	sp.Located = true
	return err
}

// unionPart is one shard's share of a union: at most two sketches.
type unionPart struct {
	Plain    []byte // a HyperLogLog string, if there were plain keys
	AnyDense bool

	AnyWindow bool
	Spec      counter.Spec
	Sketch    []byte
	From, To  int64
}

// partOf returns what gather adds to a union.
func partOf(gather func(u *union) error) (p unionPart, err error) {
	u := newUnion()
	defer u.release()
	if err = gather(u); err == nil && len(u.plains) > 0 {
		if err = u.unpack(); err == nil {
			p.Plain, err = hyll.Store(hyll.New(), &u.plain, u.anyDense, len(u.plain)/4)
		}
	}
	p.AnyDense, p.AnyWindow, p.Spec, p.From, p.To = u.anyDense, u.anyWindow, u.spec, u.from, u.to
	if err == nil && u.anyWindow {
		u.merged.Reset(u.spec)
		u.merged.Add(u.parts...)
		if merged := u.merged.Sketch(); merged != nil {
			p.Sketch, err = merged.AppendBinary(nil)
		}
	}
	return p, err
}

func (u *union) addPart(p *unionPart) error {
	if p.Plain != nil {
		dense := u.anyDense || p.AnyDense
		if err := errors.Join(hyll.Check(p.Plain), u.addPlain(p.Plain)); err != nil {
			return err
		}
		u.anyDense = dense
	}
	if p.Sketch != nil {
		if err := p.Spec.Check(); err != nil {
			return err
		}
		merged, err := p.Spec.Decode(p.Sketch)
		if err != nil {
			return err
		}
		u.parts = append(u.parts, merged)
	}
	if p.AnyWindow {
		return u.useSpec(p.Spec)
	}
	return nil
}

func (s *Session) gatherParts(u *union, keys selection, q question[unionPart]) error {
	parts, err := askShards(s, keys, q)
	u.from, u.to = 2*store.EndOfTime, 0
	for i := 0; i < len(parts) && err == nil; i++ {
		u.from, u.to, err = min(u.from, parts[i].From), max(u.to, parts[i].To), u.addPart(&parts[i])
	}
	return err
}

// keysQuestion is gatherKeys.
type keysQuestion struct{ Timeless bool }

func (q keysQuestion) answer(s *Session, keys selection) (unionPart, error) {
	return partOf(func(u *union) error { return s.gatherKeys(u, keys.Keys, q.Timeless) })
}

// rangeQuestion is gatherRange.
type rangeQuestion struct{ Span span }

func (q rangeQuestion) answer(s *Session, keys selection) (unionPart, error) {
	return partOf(func(u *union) error { return s.gatherRange(u, q.Span, keys.Keys[0], keys.Keys[1:]...) })
}

// sideQuestion is gatherSide.
type sideQuestion struct{ Span span }

func (q sideQuestion) answer(s *Session, keys selection) (unionPart, error) {
	return partOf(func(u *union) error { return s.gatherSide(u, keys.Keys[0], q.Span) })
}

// bucketsQuestion asks for the dump of the keys, merged into an empty one that is
// like the destination but drops nothing.
type bucketsQuestion struct{ Into store.WindowSettings }

func (q bucketsQuestion) answer(s *Session, keys selection) ([]byte, error) {
	sources, err := s.readSources(keys.Keys)
	if err != nil {
		return nil, err
	}
	for i, source := range sources {
		sources[i] = source.Freeze()
	}
	s.unlockEarly()
	q.Into.Keep = nil
	merged, err := store.NewWindow(q.Into)
	if err == nil {
		_, err = merged.Merge(sources, s.tx.Now/1000)
	}
	if err != nil {
		return nil, err
	}
	dump, err := store.AppendDump(nil, merged, cluster.MaxWrite)
	if errors.Is(err, store.ErrDumpTooLarge) {
		err = fmt.Errorf("a merge across shards takes at most %d bytes of buckets; give the keys one {hash tag}", cluster.MaxWrite)
	}
	return dump, err
}

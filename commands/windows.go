package commands

import (
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

func windowCommands() []*command {
	return []*command{
		{name: "pfaddat", arity: -4, flags: write | grows | fast, keys: oneKey, elements: 3, run: pfAddAt,
			syntax: "key time element [element ...]", summary: "Adds elements to a windowed key at a time."},
		{name: "pfcountrange", arity: -4, flags: readonly | spans, run: pfCountRange,
			keys:    keySpec{first: 1, last: 1, step: 1, counted: unionAfter(4)},
			syntax:  "key from to [UNION numkeys key [key ...]] [TZ zone] [WITHBOUNDS]",
			summary: "Counts the distinct elements between two times."},
		{name: "pfmergerange", arity: -5, flags: write | grows | spans, run: pfMergeRange,
			keys:    keySpec{first: 1, last: 2, step: 1, counted: unionAfter(5)},
			syntax:  "dest key from to [UNION numkeys key [key ...]] [TZ zone]",
			summary: "Merges a range into a plain HyperLogLog."},
		{name: "pfmergeat", arity: -4, flags: write | grows | spans, run: pfMergeAt,
			keys:    keySpec{first: 1, last: 1, step: 1, restFrom: 3},
			syntax:  "key time source [source ...]",
			summary: "Merges plain HyperLogLogs into the bucket at a time."},
		{name: "pfdelrange", arity: -4, flags: write, keys: oneKey, run: pfDelRange,
			syntax: "key from to [TZ zone]", summary: "Drops the buckets wholly inside a range."},
		{name: "pfreserve", arity: -2, flags: write | grows | fast, keys: oneKey, run: pfReserve,
			syntax: "key [BUCKET duration] [PRECISION precision] [HASH hash] [KEEP resolution span [KEEP resolution span ...]] [ALGO algorithm] [ESTIMATOR estimator] " +
				"[CAPACITY count] [ERROR rate] [SPAN duration]",
			summary: "Creates a windowed key with settings of its own."},
		{name: "pfalter", arity: -5, flags: write, keys: oneKey, run: pfAlter,
			syntax: "key KEEP resolution span [KEEP resolution span ...]", summary: "Changes how long a windowed key keeps each resolution."},
		{name: "pfinfo", arity: 2, flags: readonly, keys: oneKey, run: pfInfo,
			syntax: "key", summary: "Describes a sketch key."},
	}
}

func (s *Session) defaultWindow() store.WindowSettings {
	settings := store.WindowSettings{Width: s.settings.WindowBucket, Spec: counter.Plain}
	if settings.Keep = s.settings.WindowKeep; len(settings.Keep) > 0 {
		settings.Width = settings.Keep[0].Resolution
	}
	return settings
}

func (s *Session) createWindow(key []byte, settings store.WindowSettings) (*store.Entry, *store.Window, error) {
	w, err := store.NewWindow(settings)
	if err != nil {
		return nil, nil, err
	}
	operation, err := w.AppendBinary(s.beginOperation(opCreateWindow, string(key)))
	if err != nil {
		return nil, nil, err
	}
	e := s.tx.Create(key, w)
	s.logOperation(operation)
	return e, w, nil
}

// parseEventTime reads the time at which a command writes.
func (s *Session) parseEventTime(when []byte) (int64, error) {
	instant, err := timespec.Parse(when, s.tx.Now, time.UTC)
	if err == nil && followsData(instant) {
		err = fmt.Errorf("time %q can only be an end of a range", when)
	}
	return instant.Unix, err
}

var errNeedsNoTime = fmt.Errorf("%w; use PFADD or PFMERGE", errTimeless)

func pfAddAt(s *Session, args [][]byte) error {
	at, err := s.parseEventTime(args[2])
	if err != nil {
		return err
	}
	e := s.tx.Find(args[1])
	w, err := objectOf[*store.Window](e)
	if e == nil {
		e, w, err = s.createWindow(args[1], s.defaultWindow())
	}
	if err != nil {
		return err
	}
	if w.Settings().Timeless() {
		return errNeedsNoTime
	}
	changed, err := s.addToWindow(e, w, at, args[3:])
	s.out.Flag(changed)
	return err
}

func (s *Session) addToWindow(e *store.Entry, w *store.Window, at int64, elements [][]byte) (bool, error) {
	if hash := w.Settings().Hash; hash != sketch.HashRedis {
		s.hashElements(hash, elements)
	}
	return s.addHashes(e, w, at)
}

func (s *Session) addHashes(e *store.Entry, w *store.Window, at int64) (bool, error) {
	s.tx.Edit(e)
	changed, err := w.Add(at, s.hashes, s.tx.Now/1000)
	if changed {
		s.tx.Changed(e)
		if w.Settings().Algorithm == counter.Linear {
			s.logAdd(opAddBits, e, at)
		} else {
			s.logAdd(opAddWindow, e, at)
		}
	}
	return changed, err
}

func pfCountRange(s *Session, args [][]byte) error {
	o, err := parseRangeOptions(args, 4, allowUnion|allowBounds)
	if err != nil {
		return err
	}
	sp, err := s.parseSpan(args[2], args[3], o.zone)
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
	o, err := parseRangeOptions(args, 4, 0)
	if err != nil {
		return err
	}
	sp, err := s.parseSpan(args[2], args[3], o.zone)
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
	// A fraction of a second leaves that second's bucket partly outside.
	low, high := w.Floor(from), w.Ceil(to)
	if sp.isInstant() {
		from = low
	} else if sp.From.Nanos > 0 {
		from++
	}
	if sp.includesEnd() {
		to = high
	} else if sp.To.Nanos > 0 {
		to--
	}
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

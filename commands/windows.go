package commands

import (
	"errors"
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
		{name: "pfcountrange", arity: -4, flags: readonly, run: pfCountRange,
			keys:    keySpec{first: 1, last: 1, step: 1, counted: unionAfter(4)},
			syntax:  "key from to [UNION numkeys key [key ...]] [TZ zone] [WITHBOUNDS]",
			summary: "Counts the distinct elements between two times."},
		{name: "pfmergerange", arity: -5, flags: write | grows, run: pfMergeRange,
			keys:    keySpec{first: 1, last: 2, step: 1, counted: unionAfter(5)},
			syntax:  "dest key from to [UNION numkeys key [key ...]] [TZ zone]",
			summary: "Merges a range into a plain HyperLogLog."},
		{name: "pfmergeat", arity: -4, flags: write | grows, run: pfMergeAt,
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

// target is the `key time` that a command writes to.
type target struct {
	entry  *store.Entry // nil if the key is missing
	window *store.Window
	at     int64
}

func (s *Session) findTarget(key, when []byte) (t target, err error) {
	instant, err := timespec.Parse(when, s.tx.Now, time.UTC)
	if err != nil {
		return t, err
	}
	if followsData(instant) {
		return t, fmt.Errorf("time %q can only be an end of a range", when)
	}
	t.entry, t.at = s.tx.Find(key), instant.Unix
	if t.window, err = objectOf[*store.Window](t.entry); t.window != nil && t.window.Settings().Timeless() {
		err = fmt.Errorf("%w; use PFADD or PFMERGE", errTimeless)
	}
	return t, err
}

func pfAddAt(s *Session, args [][]byte) error {
	t, err := s.findTarget(args[1], args[2])
	if err == nil && t.entry == nil {
		t.entry, t.window, err = s.createWindow(args[1], s.defaultWindow())
	}
	if err != nil {
		return err
	}
	changed, err := s.addToWindow(t.entry, t.window, t.at, args[3:])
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
	u := newUnion()
	defer u.release()
	from, to, err := s.gatherRange(u, args[1:], o)
	if err != nil {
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
	s.out.Field("from", from)
	s.out.Field("to", to)
	return nil
}

func pfMergeRange(s *Session, args [][]byte) error {
	o, err := parseRangeOptions(args, 5, allowUnion)
	if err != nil {
		return err
	}
	u := newUnion()
	defer u.release()
	dest := s.tx.Find(args[1])
	if dest != nil && dest.Object() != nil {
		return errWrongType
	}
	if _, _, err := s.gatherRange(u, args[2:], o); err != nil {
		return err
	}
	if err := u.addKey(dest); err != nil {
		return err
	}
	return s.storePlain(dest, args[1], u)
}

func pfMergeAt(s *Session, args [][]byte) error {
	t, err := s.findTarget(args[1], args[2])
	if err != nil {
		return err
	}
	settings := s.defaultWindow()
	if t.window != nil {
		settings = t.window.Settings()
	}
	if settings.Slides() {
		return errNoBuckets(t.window)
	}
	merged, err := s.mergeSources(settings, args[3:], false)
	if err == nil && t.entry == nil {
		t.entry, t.window, err = s.createWindow(args[1], settings)
	}
	if err != nil {
		return err
	}
	return s.mergeAt(t, merged)
}

// mergeSources returns the union of keys, for a window with these settings.
func (s *Session) mergeSources(into store.WindowSettings, keys [][]byte, allowBuckets bool) (counter.Sketch, error) {
	u := newUnion()
	defer u.release()
	if err := u.useSpec(into.Spec); err != nil {
		return nil, err
	}
	for _, key := range keys {
		e := s.tx.Read(key)
		if w, _, _ := sketchOf(e); w != nil && !w.Settings().Timeless() && !allowBuckets {
			return nil, fmt.Errorf("%w: %.64q has times of its own; use PFMERGE", errWrongType, key)
		}
		if err := u.addKey(e); err != nil {
			return nil, err
		}
	}
	merged, err := u.merge()
	if err != nil {
		return nil, err
	}
	return merged.Sketch(), nil
}

func (s *Session) mergeAt(t target, merged counter.Sketch) error {
	s.tx.Edit(t.entry)
	changed, err := t.window.MergeAt(t.at, merged, s.tx.Now/1000)
	if changed {
		s.tx.Changed(t.entry)
	}
	s.out.OK()
	return err
}

// mergeWindows is PFMERGE into the windowed key w.
func (s *Session) mergeWindows(dest *store.Entry, w *store.Window, keys [][]byte) error {
	if w.Settings().Timeless() {
		merged, err := s.mergeSources(w.Settings(), keys, true)
		if err != nil {
			return err
		}
		return s.mergeAt(target{entry: dest, window: w}, merged)
	}
	var sources []*store.Window
	for _, key := range keys {
		source, plain, err := sketchOf(s.tx.Read(key))
		switch {
		case err != nil:
			return err
		case plain != nil:
			return errors.New("a plain key has no times, and cannot merge bucket by bucket; give it a time with PFMERGEAT")
		case source != nil:
			sources = append(sources, source)
		}
	}
	s.tx.Edit(dest)
	changed, err := w.Merge(sources, s.tx.Now/1000)
	if changed {
		s.tx.Changed(dest)
	}
	s.out.OK()
	return err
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
	} else if sp.from.Nanos > 0 {
		from++
	}
	if sp.includesEnd() {
		to = high
	} else if sp.to.Nanos > 0 {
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

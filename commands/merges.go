package commands

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/codec"
	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/store"
)

const errReplaced = codedError("TRYAGAIN The destination was replaced while other shards were read")

// destination is the sketch key that a merge writes to.
type destination struct {
	key      []byte
	entry    *store.Entry // nil if the key is missing
	window   *store.Window
	settings store.WindowSettings // of the window, when it was found
}

// findDestination must be followed by regain before the key is used, as no lock
// is held while other shards are asked for their parts.
func (s *Session) findDestination(key []byte) (d destination, err error) {
	if s.spanning {
		if err := s.acquire(store.LockFor(key), write); err != nil {
			return d, err
		}
	}
	d = destination{key: key, entry: s.tx.Find(key)}
	if d.window, _, err = sketchOf(d.entry); d.window != nil {
		d.settings = d.window.Settings()
	}
	return d, err
}

// regain finds a destination again if its lock may have been given up.
func (s *Session) regain(d *destination) error {
	if !s.spanning {
		return nil
	}
	before, wasWindow := d.settings, d.window != nil
	found, err := s.findDestination(d.key)
	if *d = found; err == nil && wasWindow && (found.settings.Spec != before.Spec || found.settings.Width != before.Width) {
		err = errReplaced
	}
	return err
}

func pfMergeRange(s *Session, args [][]byte) error {
	sp, o, err := s.parseRange(args, 3, allowUnion)
	if err != nil {
		return err
	}
	dest, err := s.findDestination(args[1])
	if dest.window != nil {
		return errWrongType
	}
	if err != nil {
		return err
	}
	return s.mergePlain(dest, func(u *union) error { return s.gatherRange(u, sp, args[2], o.union...) })
}

func pfMergeAt(s *Session, args [][]byte) error {
	at, err := s.parseEventTime(args[2])
	if err != nil {
		return err
	}
	dest, err := s.findDestination(args[1])
	switch {
	case dest.entry != nil && dest.window == nil:
		return errWrongType
	case err != nil:
		return err
	case dest.window != nil && dest.settings.Timeless():
		return errNeedsNoTime
	case dest.settings.Slides():
		return errNoBuckets(dest.window)
	}
	return s.mergeAt(dest, at, args[3:], true)
}

// mergeAt merges all that keys hold into one bucket of a windowed or missing key.
func (s *Session) mergeAt(dest destination, at int64, keys [][]byte, timeless bool) error {
	u := newUnion()
	defer u.release()
	if err := s.gatherKeys(u, keys, timeless); err != nil {
		return err
	}
	// Another client may create the key meanwhile, and then its settings hold.
	if err := s.regain(&dest); err != nil {
		return err
	}
	if dest.entry == nil {
		dest.settings = s.defaultWindow()
	} else if dest.window == nil || dest.settings.Slides() || dest.settings.Timeless() == timeless {
		return errReplaced
	}
	if err := u.useSpec(dest.settings.Spec); err != nil {
		return err
	}
	merged, err := u.sketch()
	if err == nil && dest.entry == nil {
		dest.entry, dest.window, err = s.createWindow(dest.key, dest.settings)
	}
	if err != nil {
		return err
	}
	s.out.OK()
	return s.mergeSketch(dest.entry, dest.window, at, merged)
}

func (s *Session) mergeSketch(e *store.Entry, w *store.Window, at int64, merged counter.Sketch) (err error) {
	var operation []byte
	if s.spanning && merged != nil {
		if operation, err = merged.AppendBinary(codec.AppendUint(s.beginOperation(opMergeSketch, e.Key()), at)); err != nil {
			return err
		}
	}
	return s.merge(e, operation, func() (bool, error) { return w.MergeAt(at, merged, s.tx.Now/1000) })
}

// merge changes a windowed key. The journal gets the operation, if there is one,
// in place of a command whose sources a replay would not find.
func (s *Session) merge(e *store.Entry, operation []byte, change func() (bool, error)) error {
	if err := s.admit(len(operation)); err != nil {
		return err
	}
	s.tx.Edit(e)
	changed, err := change()
	if changed {
		if s.tx.Changed(e); operation != nil {
			s.logOperation(operation)
		}
	}
	return err
}

// mergeWindows is PFMERGE into a key that has times.
func (s *Session) mergeWindows(dest destination, keys [][]byte) (err error) {
	s.out.OK()
	if !s.spanning {
		sources, err := s.readSources(keys)
		if err != nil {
			return err
		}
		return s.mergeBuckets(dest.entry, dest.window, sources, nil)
	}
	dumps, err := askShards(s, selection{Keys: keys}, bucketsQuestion{dest.settings})
	if err == nil {
		err = s.regain(&dest)
	}
	if err != nil {
		return err
	}
	operation := s.beginOperation(opMergeBuckets, string(dest.key))
	header := len(operation)
	for _, dump := range dumps {
		operation = codec.AppendBytes(operation, dump)
	}
	r := codec.NewReader(operation[header:])
	sources, err := readDumps(&r)
	if err != nil {
		return err
	}
	return s.mergeBuckets(dest.entry, dest.window, sources, operation)
}

func (s *Session) mergeBuckets(e *store.Entry, w *store.Window, sources []*store.Window, operation []byte) error {
	return s.merge(e, operation, func() (bool, error) { return w.Merge(sources, s.tx.Now/1000) })
}

func (s *Session) readSources(keys [][]byte) (sources []*store.Window, err error) {
	for _, key := range keys {
		source, plain, err := sketchOf(s.tx.Read(key))
		switch {
		case err != nil:
			return nil, err
		case plain != nil:
			return nil, errors.New("a plain key has no times, and cannot merge bucket by bucket; give it a time with PFMERGEAT")
		case source != nil:
			sources = append(sources, source)
		}
	}
	return sources, nil
}

func readDumps(r *codec.Reader) (windows []*store.Window, err error) {
	for r.More() {
		object, err := store.DecodeDump(r.Bytes())
		if err != nil {
			return nil, err
		}
		w, isWindow := object.(*store.Window)
		if !isWindow {
			return nil, fmt.Errorf("%w: a source is no windowed key", codec.ErrMalformed)
		}
		windows = append(windows, w)
	}
	return windows, nil
}

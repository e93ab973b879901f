package commands

import (
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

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

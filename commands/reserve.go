package commands

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/sketchdb/sketchdb/internal/counter"
	"github.com/sketchdb/sketchdb/internal/keep"
	"github.com/sketchdb/sketchdb/internal/number"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

// reservation is the options of PFRESERVE.
type reservation struct {
	store.WindowSettings
	capacity int64
	tiers    keep.Policy
	given    map[string]bool
}

func pfReserve(s *Session, args [][]byte) error {
	r := reservation{WindowSettings: s.defaultWindow(), capacity: 1_000_000, given: map[string]bool{}}
	for rest := args[2:]; len(rest) > 0; rest = rest[2:] {
		name := strings.ToLower(excerpt(rest[0], 16))
		var err error
		if set := reserveOptions[name]; name == "keep" && len(rest) > 2 {
			r.tiers, err = appendTier(r.tiers, rest)
			rest = rest[1:]
		} else if set == nil || len(rest) < 2 || r.given[name] {
			return errOption(args, rest[0])
		} else {
			r.given[name], err = true, set(&r, rest[1])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", strings.ToUpper(name), err)
		}
	}
	if err := r.complete(); err != nil {
		return err
	}
	if s.tx.Find(args[1]) != nil {
		return errors.New("the key already exists")
	}
	if err := s.affords(int64(r.Bits / 8)); err != nil {
		return err
	}
	_, _, err := s.createWindow(args[1], r.WindowSettings)
	s.out.OK()
	return err
}

// complete fills in the defaults that depend on other options.
func (r *reservation) complete() (err error) {
	if !r.given["precision"] {
		r.Precision = r.Algorithm.DefaultPrecision()
	}
	if r.Slides() && !r.given["bucket"] {
		r.Width = 0
	}
	if r.tiers == nil {
		r.Keep = r.Keep.WithFinest(r.Width)
	} else if r.Keep = r.tiers; !r.given["bucket"] {
		r.Width = r.tiers[0].Resolution
	}
	switch {
	case r.given["estimator"] && r.Algorithm != counter.HLLPP:
		return errors.New("only HLL++ has a choice of ESTIMATOR")
	case r.Algorithm == counter.Linear:
		r.Error = cmp.Or(r.Error, 0.01)
		r.Bits, err = sketch.LinearBits(uint64(r.capacity), r.Error)
	case r.given["capacity"]:
		return errors.New("only ALGO LINEAR takes a CAPACITY and an ERROR")
	}
	return err
}

// appendTier reads `KEEP resolution span` from the front of args.
func appendTier(tiers keep.Policy, args [][]byte) (keep.Policy, error) {
	tier, err := keep.ParseTier(args[1], args[2])
	if tiers = append(tiers, tier); err == nil {
		err = tiers.Check()
	}
	return tiers, err
}

func pfAlter(s *Session, args [][]byte) (err error) {
	var tiers keep.Policy
	for rest := args[2:]; len(rest) > 0; rest = rest[3:] {
		if !is(rest[0], "keep") || len(rest) < 3 {
			return errOption(args, rest[0])
		}
		if tiers, err = appendTier(tiers, rest); err != nil {
			return fmt.Errorf("KEEP: %w", err)
		}
	}
	e := s.tx.Find(args[1])
	w, err := objectOf[*store.Window](e)
	if w == nil {
		return cmp.Or(err, errNoSuchKey)
	}
	s.tx.Edit(e)
	if err := w.SetKeep(tiers, s.tx.Now/1000); err != nil {
		return err
	}
	s.tx.Changed(e)
	s.out.OK()
	return nil
}

var reserveOptions = map[string]func(*reservation, []byte) error{
	"bucket": func(settings *reservation, value []byte) (err error) {
		if settings.Width = 0; !is(value, "none") {
			settings.Width, err = timespec.ParseWidth(value)
		}
		return err
	},
	"precision": func(settings *reservation, value []byte) error {
		n, err := parseInt(value)
		if err != nil || n < sketch.MinPrecision || n > sketch.MaxPrecision {
			return fmt.Errorf("precision %.64q is not a number from %d to %d", value, sketch.MinPrecision, sketch.MaxPrecision)
		}
		settings.Precision = int(n)
		return nil
	},
	"hash": func(settings *reservation, value []byte) error {
		for _, settings.Hash = range []sketch.Hash{sketch.HashRedis, sketch.HashXX} {
			if is(value, settings.Hash.String()) {
				return nil
			}
		}
		return fmt.Errorf("unknown hash %.64q; use REDIS or XXHASH", value)
	},
	"algo": func(settings *reservation, value []byte) (err error) {
		settings.Algorithm, err = counter.ParseAlgorithm(value)
		return err
	},
	"estimator": func(settings *reservation, value []byte) error {
		if settings.Empirical = is(value, "empirical"); !settings.Empirical && !is(value, "ertl") {
			return fmt.Errorf("unknown estimator %.64q; use ERTL or EMPIRICAL", value)
		}
		return nil
	},
	"capacity": func(settings *reservation, value []byte) (err error) {
		if settings.capacity, err = parseInt(value); err != nil || settings.capacity < 1 {
			return fmt.Errorf("capacity %.64q is not a number from 1 up", value)
		}
		return nil
	},
	"error": func(settings *reservation, value []byte) error {
		var ok bool
		if settings.Error, ok = number.ParseDouble(value); !ok || settings.Error <= 0 || settings.Error >= 1 {
			return fmt.Errorf("error rate %.64q is not between 0 and 1", value)
		}
		return nil
	},
	"span": func(settings *reservation, value []byte) (err error) {
		settings.Span, err = timespec.ParseWidth(value)
		return err
	},
}

func pfInfo(s *Session, args [][]byte) error {
	e := s.tx.Read(args[1])
	w, _, err := sketchOf(e)
	if err != nil {
		return err
	}
	if e == nil {
		return errNoSuchKey
	}

	// A plain key is described as the timeless sketch that it is.
	settings, algorithm, buckets := store.WindowSettings{Spec: counter.Plain}, "hyll", 1
	var first, last int64
	var timed bool
	lowest := settings.Precision
	if w != nil {
		settings, algorithm, buckets = w.Settings(), w.Settings().Algorithm.String(), w.Len()
		first, last, _, timed = w.Bounds()
		lowest = settings.Precision
		for _, part := range w.Cover(0, store.EndOfTime, nil) {
			lowest = min(lowest, part.Precision())
		}
	}
	if settings.Bits > 0 || settings.Slides() {
		s.out.Map(12)
	} else {
		s.out.Map(11)
	}
	s.out.TextField("algorithm", algorithm)
	s.out.TextField("estimator", settings.Estimator())
	s.out.TextField("hash", settings.Hash.String())
	s.out.Field("precision", int64(settings.Precision))
	if settings.Bits > 0 {
		s.out.Field("bits", int64(settings.Bits))
	} else if settings.Slides() {
		s.out.Field("span", settings.Span)
	}
	s.out.Field("bucket", settings.Width)
	s.out.TextField("keep", cmp.Or(settings.Keep.String(), "forever"))
	s.out.Field("buckets", int64(buckets))
	s.timeField("first", first, timed && settings.Width > 0)
	s.timeField("last", last, timed && settings.Width > 0)
	s.out.Field("bytes", e.Size())
	s.out.String("standard-error")
	s.out.Ratio(math.Round(settings.StandardError(lowest)*1e6) / 1e6)
	return nil
}

func (s *Session) timeField(name string, unix int64, known bool) {
	if s.out.String(name); known {
		s.out.Int(unix)
	} else {
		s.out.Null()
	}
}

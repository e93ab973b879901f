package commands

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/sketchdb/sketchdb/internal/hyll"
	"github.com/sketchdb/sketchdb/internal/keep"
	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/sketch"
	"github.com/sketchdb/sketchdb/store"
)

func pfReserve(s *Session, args [][]byte) error {
	settings := s.defaultWindow()
	seen := map[string]bool{}
	var tiers keep.Policy
	for rest := args[2:]; len(rest) > 0; rest = rest[2:] {
		name := strings.ToLower(excerpt(rest[0], 16))
		var err error
		if set := reserveOptions[name]; name == "keep" && len(rest) > 2 {
			tiers, err = appendTier(tiers, rest)
			rest = rest[1:]
		} else if set == nil || len(rest) < 2 || seen[name] {
			return errOption(args, rest[0])
		} else {
			seen[name], err = true, set(&settings, rest[1])
		}
		if err != nil {
			return fmt.Errorf("%s: %w", strings.ToUpper(name), err)
		}
	}
	if tiers == nil {
		settings.Keep = settings.Keep.WithFinest(settings.Width)
	} else if settings.Keep = tiers; !seen["bucket"] {
		settings.Width = tiers[0].Resolution
	}
	if s.tx.Find(args[1]) != nil {
		return errors.New("the key already exists")
	}
	_, _, err := s.createWindow(args[1], settings)
	s.out.OK()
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

var reserveOptions = map[string]func(*store.WindowSettings, []byte) error{
	"bucket": func(settings *store.WindowSettings, value []byte) (err error) {
		if settings.Width = 0; !is(value, "none") {
			settings.Width, err = timespec.ParseWidth(value)
		}
		return err
	},
	"precision": func(settings *store.WindowSettings, value []byte) error {
		n, err := parseInt(value)
		if err != nil || n < sketch.MinPrecision || n > sketch.MaxPrecision {
			return fmt.Errorf("precision %.64q is not a number from %d to %d", value, sketch.MinPrecision, sketch.MaxPrecision)
		}
		settings.Precision = int(n)
		return nil
	},
	"hash": func(settings *store.WindowSettings, value []byte) error {
		for _, settings.Hash = range []sketch.Hash{sketch.HashRedis, sketch.HashXX} {
			if is(value, settings.Hash.String()) {
				return nil
			}
		}
		return fmt.Errorf("unknown hash %.64q; use REDIS or XXHASH", value)
	},
	"algo": func(_ *store.WindowSettings, value []byte) error {
		if !is(value, "hll++") {
			return fmt.Errorf("unknown algorithm %.64q; use HLL++", value)
		}
		return nil
	},
	"estimator": func(_ *store.WindowSettings, value []byte) error {
		if !is(value, "ertl") {
			return fmt.Errorf("unknown estimator %.64q; use ERTL", value)
		}
		return nil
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
	settings, algorithm, buckets := store.WindowSettings{Precision: hyll.Precision}, "hyll", 1
	var first, last int64
	var timed bool
	lowest := settings.Precision
	if w != nil {
		settings, algorithm, buckets = w.Settings(), "hll++", w.Len()
		first, last, _, timed = w.Bounds()
		lowest = settings.Precision
		for _, part := range w.Cover(0, store.EndOfTime, nil) {
			lowest = min(lowest, part.Precision())
		}
	}
	s.out.Map(11)
	s.out.TextField("algorithm", algorithm)
	s.out.TextField("estimator", "ertl")
	s.out.TextField("hash", settings.Hash.String())
	s.out.Field("precision", int64(settings.Precision))
	s.out.Field("bucket", settings.Width)
	s.out.TextField("keep", cmp.Or(settings.Keep.String(), "forever"))
	s.out.Field("buckets", int64(buckets))
	s.timeField("first", first, timed && settings.Width > 0)
	s.timeField("last", last, timed && settings.Width > 0)
	s.out.Field("bytes", e.Size())
	s.out.String("standard-error")
	s.out.Ratio(math.Round(1.04e6/math.Sqrt(float64(int(1)<<lowest))) / 1e6)
	return nil
}

func (s *Session) timeField(name string, unix int64, known bool) {
	if s.out.String(name); known {
		s.out.Int(unix)
	} else {
		s.out.Null()
	}
}

package commands

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/store"
)

var errTimeless = errors.New("the key was reserved with BUCKET NONE and keeps no times")

// errNoBuckets is for what a timeless or sliding key cannot do.
func errNoBuckets(w *store.Window) error {
	if w.Settings().Slides() {
		return errors.New("a SLIDING key has no buckets, and answers only windows that end now")
	}
	return errTimeless
}

// rangeOptions are what may follow a range.
type rangeOptions struct {
	union      [][]byte
	zone       *time.Location
	withBounds bool
	step       timespec.Duration
	stepped    bool
}

// optionSet says which options a command takes.
type optionSet uint8

const (
	allowUnion optionSet = 1 << iota
	allowBounds
	allowStep
)

// parseRangeOptions reads args[at:].
func parseRangeOptions(args [][]byte, at int, allowed optionSet) (o rangeOptions, err error) {
	for rest := args[at:]; len(rest) > 0 && err == nil; rest = rest[1:] {
		switch {
		case is(rest[0], "union") && allowed&allowUnion != 0 && o.union == nil:
			if o.union, err = countedKeys(rest[1:]); err != nil {
				return o, fmt.Errorf("UNION: %w", err)
			}
			rest = rest[1+len(o.union):]
		case is(rest[0], "tz") && len(rest) > 1 && o.zone == nil:
			o.zone, err = timespec.ParseZone(rest[1])
			rest = rest[1:]
		case is(rest[0], "step") && len(rest) > 1 && allowed&allowStep != 0 && !o.stepped:
			o.step, err = timespec.ParseDuration(rest[1])
			o.stepped, rest = true, rest[1:]
		case is(rest[0], "withbounds") && allowed&allowBounds != 0:
			o.withBounds = true
		default:
			err = errOption(args, rest[0])
		}
	}
	if o.zone == nil {
		o.zone = time.UTC
	}
	return o, err
}

// unionAfter finds the numkeys of a UNION among the options from args[at].
func unionAfter(at int) func([][]byte) int {
	return func(args [][]byte) int {
		for i := at; i+1 < len(args); i++ {
			if is(args[i], "union") {
				return i + 1
			}
		}
		return 0
	}
}

// span is a range as the client gave it.
type span struct {
	From, To timespec.Instant
	// Data, if Located, is the extent of the command's keys on every shard.
	Data    extent
	Located bool
}

func (s *Session) parseSpan(from, to []byte, zone *time.Location) (sp span, err error) {
	if sp.From, err = timespec.Parse(from, s.tx.Now, zone); err != nil {
		return sp, err
	}
	if sp.To, err = timespec.Parse(to, s.tx.Now, zone); err != nil {
		return sp, err
	}
	backwards := sp.From.Unix > sp.To.Unix || sp.From.Unix == sp.To.Unix && sp.From.Nanos > sp.To.Nanos
	if backwards && (sp.isFixed() || sp.From.Kind == timespec.Last && sp.To.Kind == timespec.First) {
		return sp, fmt.Errorf("the range is backwards: from %.64q is after to %.64q", from, to)
	}
	return sp, nil
}

func followsData(t timespec.Instant) bool { return t.Kind == timespec.First || t.Kind == timespec.Last }

// isFixed reports whether the range means the same whatever the keys hold.
func (sp span) isFixed() bool { return !followsData(sp.From) && !followsData(sp.To) }

func (sp span) isEverything() bool {
	return sp.From.Kind == timespec.First && sp.To.Kind == timespec.Last
}

// isInstant reports whether the ends are equal, which means one bucket.
func (sp span) isInstant() bool {
	if sp.isFixed() {
		return sp.From.Unix == sp.To.Unix && sp.From.Nanos == sp.To.Nanos
	}
	return sp.From.Kind == sp.To.Kind
}

// includesEnd reports whether the bucket that holds `to` is in the range.
func (sp span) includesEnd() bool { return sp.To.Kind == timespec.Now || sp.isInstant() }

// seconds returns the whole seconds that the range touches, given the keys it
// is asked of. An end that follows the data may leave the range empty.
func (sp span) seconds(windows []*store.Window) (from, to int64, err error) {
	from, to = sp.resolve(windows)
	for _, w := range windows {
		if w.Settings().Timeless() && !sp.isEverything() {
			return 0, 0, fmt.Errorf("%w; its only range is - +", errTimeless)
		}
		if err := w.CheckRange(from, to, sp.From.Kind == timespec.First); err != nil {
			return 0, 0, err
		}
	}
	return from, to, nil
}

func (sp span) resolve(windows []*store.Window) (from, to int64) {
	from, to = sp.From.Unix, sp.To.Unix
	if sp.To.Nanos > 0 || sp.includesEnd() {
		to++
	}
	if sp.isFixed() {
		return from, to
	}

	if !sp.Located {
		sp.Data = extentOf(windows)
	}
	first, last, end := sp.Data.First, sp.Data.Last, sp.Data.End
	switch sp.From.Kind {
	case timespec.First:
		from = first
	case timespec.Last:
		from = last
	}
	switch {
	case sp.isInstant():
		to = min(from+1, end)
	case sp.To.Kind == timespec.First:
		to = first
	case sp.To.Kind == timespec.Last:
		to = end
	}
	switch {
	case from < to:
		return from, to
	case followsData(sp.From):
		return to, to
	}
	return from, from
}

// extent is the start of the first and last bucket of some keys, and the last
// end. All are 0 if there are no buckets.
type extent struct{ First, Last, End int64 }

func extentOf(windows []*store.Window) (all extent) {
	for _, w := range windows {
		if first, last, end, ok := w.Bounds(); ok {
			all = all.join(extent{first, last, end})
		}
	}
	return all
}

func (e extent) join(other extent) extent {
	if e.End == 0 || other.End == 0 {
		return cmp.Or(e, other)
	}
	return extent{min(e.First, other.First), max(e.Last, other.Last), max(e.End, other.End)}
}

// covered returns the edges of the buckets that the windows read for a range.
func covered(windows []*store.Window, from, to int64) (int64, int64) {
	low, high := from, to
	for _, w := range windows {
		if from < to {
			low, high = min(low, w.Floor(from)), max(high, w.Ceil(to))
		}
	}
	return low, high
}

// readWindows appends the windowed keys among keys; a missing one is skipped.
func (s *Session) readWindows(windows []*store.Window, keys ...[]byte) ([]*store.Window, error) {
	for _, key := range keys {
		w, err := objectOf[*store.Window](s.tx.Read(key))
		if err != nil {
			return nil, err
		}
		if w != nil {
			windows = append(windows, w)
		}
	}
	return windows, nil
}

// gatherRange adds to u a span of windowed keys, wherever they are.
func (s *Session) gatherRange(u *union, sp span, key []byte, others ...[]byte) error {
	if s.spanning {
		keys := selection{Keys: append([][]byte{key}, others...)}
		if err := s.locate(&sp, keys); err != nil {
			return err
		}
		return s.gatherParts(u, keys, rangeQuestion{sp})
	}
	windows, err := s.readWindows(make([]*store.Window, 0, 8), key)
	if err == nil {
		windows, err = s.readWindows(windows, others...)
	}
	if err != nil {
		return err
	}
	from, to, err := sp.seconds(windows)
	for i := 0; i < len(windows) && err == nil; i++ {
		err = u.addRange(windows[i], from, to)
	}
	u.from, u.to = covered(windows, from, to)
	return err
}

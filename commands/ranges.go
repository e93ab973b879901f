package commands

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
	"github.com/sketchdb/sketchdb/store"
)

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

// namesLastBucket reports whether `to` stands for all of the bucket that holds it.
func (sp span) namesLastBucket() bool { return sp.To.Kind == timespec.Now || sp.isInstant() }

// includesEnd reports whether the range touches the second that holds `to`. That
// second starts no step, or the clock's fraction in `-2h -1h` would add a row.
func (sp span) includesEnd() bool { return sp.To.Nanos > 0 || sp.namesLastBucket() }

// seconds returns the whole seconds that the range touches, given the keys it
// is asked of. An end that follows the data may leave the range empty.
func (sp span) seconds(windows []*store.Window) (from, to int64, err error) {
	if !sp.isFixed() && !sp.Located {
		sp.Data = extentOf(windows)
	}
	from, to = sp.resolve()
	for _, w := range windows {
		if w.Settings().Timeless() && !sp.isEverything() {
			return 0, 0, fmt.Errorf("%w; its only range is - +", errTimeless)
		}
		if err := w.CheckRange(from, to, sp.From.Kind == timespec.First); err != nil {
			return 0, 0, err
		}
	}
	return from, to, sp.checkOrder()
}

// checkOrder refuses a range that runs back from the last data or to the first,
// which would count 0 for ends given the wrong way round.
func (sp span) checkOrder() error {
	switch {
	case sp.Data.End == 0:
	case sp.From.Kind == timespec.Last && sp.To.Unix < sp.Data.Last:
		return errors.New("the range is backwards: from is +, the last data, which is after to")
	case sp.To.Kind == timespec.First && sp.From.Unix > sp.Data.First:
		return errors.New("the range is backwards: to is -, the first data, and from is after it")
	}
	return nil
}

func (sp span) resolve() (from, to int64) {
	from, to = sp.From.Unix, sp.To.Unix
	if sp.includesEnd() {
		to++
	}
	if sp.isFixed() {
		return from, to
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

// inside turns the seconds that the range touches into the edges of what lies
// wholly inside it.
func (sp span) inside(w *store.Window, from, to int64) (int64, int64) {
	// A fraction of a second leaves that second's bucket partly outside.
	low, high := w.Floor(from), w.Ceil(to)
	if sp.isInstant() {
		from = low
	} else if sp.From.Nanos > 0 {
		from++
	}
	if sp.namesLastBucket() {
		to = high
	} else if sp.To.Nanos > 0 {
		to--
	}
	return from, to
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

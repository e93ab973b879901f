package journal

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"github.com/sketchdb/sketchdb/internal/volume"
)

var (
	// ErrIncomplete means that the journal does not reach its mark, or that the
	// mark is unreadable. With the mark removed, the records before the damage load.
	ErrIncomplete = errors.New("the journal is incomplete")
	// ErrReplay wraps the error of a record that was whole but was refused.
	ErrReplay = errors.New("cannot replay journal record")

	errGap = errors.New("records are missing")
)

// Open passes each record after position to replay, and readies the journal for
// more. It needs no free space, and changes nothing unless all is well.
func Open(o Options, position uint64, replay func(record []byte) error) (*Journal, error) {
	j := &Journal{
		Options: o, run: rand.Uint32(), stop: make(chan struct{}),
		wantSpare: make(chan struct{}, 1), wantSeal: make(chan struct{}, 1),
	}
	j.led.L = &j.mu
	boot, markPath := thisBoot(), filepath.Join(o.Dir, markName)
	var m mark
	encoded, err := os.ReadFile(markPath)
	hasMark := err == nil
	if hasMark {
		if m, err = decodeMark(encoded); err != nil && !errors.Is(err, ErrNewerFormat) {
			err = fmt.Errorf("%w: %w", ErrIncomplete, err)
		}
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", markName, err)
	}
	segments, err := listSegments(o.Dir)
	if err != nil {
		return nil, err
	}
	r := reader{position: position, replay: replay, stopped: "no segment holds it"}
	if err := r.read(segments); err != nil {
		return nil, err
	}
	if promised := m.promised(boot); r.position < promised {
		return nil, fmt.Errorf("%w: record %d of %d is damaged or missing (%s)", ErrIncomplete, r.position+1, promised, r.stopped)
	}
	if r.position > position {
		j.Log.Info("Journal replayed", "records", r.position-position)
		if !hasMark {
			j.Log.Warn("The journal has no mark, so records lost from its end would go unnoticed")
		}
	}
	if err := j.adopt(segments, position); err != nil {
		return nil, err
	}
	j.mark, j.marked, j.appended = mark{boot, r.position, r.position}, r.position, r.position
	j.safe.Store(r.position)
	if o.Write {
		if hasMark {
			if j.markFile, err = os.OpenFile(markPath, os.O_WRONLY, 0); err != nil {
				return nil, err
			}
		}
		j.start()
	}
	return j, nil
}

func listSegments(dir string) ([]*segment, error) {
	entries, err := os.ReadDir(dir)
	var segments []*segment
	for _, e := range entries {
		if id, ok := segmentID(e.Name()); ok {
			segments = append(segments, &segment{id: id, dir: filepath.Join(dir, e.Name())})
		}
	}
	slices.SortFunc(segments, func(a, b *segment) int { return cmp.Compare(a.id, b.id) })
	return segments, err
}

// adopt keeps the segments with records after the snapshot, trimmed and synced.
// The others go for good: any beyond a gap hold positions that will be reused.
func (j *Journal) adopt(segments []*segment, snapshot uint64) error {
	for _, s := range segments {
		if err := j.Reach(StepRecover); err != nil {
			return err
		}
		j.lastID = s.id
		if s.last <= snapshot {
			if err := s.remove(); err != nil {
				return err
			}
			continue
		}
		log := filepath.Join(s.dir, valueLogName)
		if err := errors.Join(os.Truncate(log, s.size), volume.Sync(log), s.release()); err != nil {
			return err
		}
		j.retired = append(j.retired, s)
		j.stored.Add(s.size)
	}
	if len(segments) == 0 {
		return nil
	}
	return volume.Sync(j.Dir)
}

// A reader joins fragments into groups and replays their records.
type reader struct {
	position uint64 // of the last record applied
	replay   func([]byte) error
	stopped  string // where reading ended, for the operator

	next    fragment // what would continue the group
	group   []byte
	holders []*segment // of the group's fragments
}

// read replays up to the first missing record, and sets each segment's size and
// last position from the whole groups that it found.
func (r *reader) read(segments []*segment) error {
	for _, s := range segments {
		log, err := os.Open(filepath.Join(s.dir, valueLogName))
		if errors.Is(err, fs.ErrNotExist) {
			continue // half made, or half removed
		}
		if err != nil {
			return err
		}
		s.size, err = scanLog(log, s.id, func(f fragment) error { return r.add(s, f) })
		log.Close()
		if errors.Is(err, errGap) {
			r.stopped += ", and " + segmentName(s.id) + " has later records"
			return nil
		}
		if err != nil {
			return fmt.Errorf("%s: %w", segmentName(s.id), err)
		}
		r.stopped = fmt.Sprintf("%s is readable up to byte %d", segmentName(s.id), s.size)
	}
	return nil
}

func (r *reader) add(s *segment, f fragment) error {
	if f.index == 0 {
		r.next, r.group, r.holders = f, r.group[:0], r.holders[:0]
	} else if f.first != r.next.first || f.run != r.next.run || f.index != r.next.index {
		return nil // written twice, or its start is gone; positions show if that matters
	}
	r.next.index++
	r.group, r.holders = append(r.group, f.bytes...), append(r.holders, s)
	if !f.final {
		return nil
	}
	r.next = fragment{}
	last, err := r.apply(f.first, r.group)
	for _, holder := range r.holders {
		holder.last = max(holder.last, last)
	}
	return err
}

func (r *reader) apply(first uint64, group []byte) (last uint64, err error) {
	if first > r.position+1 {
		return 0, errGap
	}
	for position := first; len(group) > 0; position++ {
		size, n := binary.Uvarint(group)
		if n <= 0 || size > uint64(len(group)-n) {
			return 0, fmt.Errorf("record %d is malformed", position)
		}
		end := n + int(size)
		if position > r.position {
			if err := r.replay(group[n:end:end]); err != nil {
				return 0, fmt.Errorf("%w %d: %w", ErrReplay, position, err)
			}
			r.position = position
		}
		last, group = position, group[end:]
	}
	return last, nil
}

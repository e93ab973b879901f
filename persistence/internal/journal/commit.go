package journal

import (
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/volume"
)

// A larger buffer is not kept for the next group.
const maxIdleBuffer = 1 << 20

// A group is the records being written. After a failure it stays, and the next
// commit takes it up where it stopped.
type group struct {
	bytes       []byte
	first, last uint64
	done        int // bytes already written
}

// flush writes all that was appended before the call, and returns the last
// position written.
func (j *Journal) flush() (uint64, error) {
	j.files.Lock()
	defer j.files.Unlock()
	if j.lostSync != nil {
		return 0, j.lostSync
	}
	if err := j.writeGroup(); err != nil {
		return 0, err
	}
	j.mu.Lock()
	j.group, j.pending = group{bytes: j.pending, first: j.mark.written + 1, last: j.appended}, j.group.bytes
	j.mu.Unlock()
	if err := j.writeGroup(); err != nil {
		return 0, err
	}
	if j.marked != j.mark.written {
		if err := j.writeMark(); err != nil {
			return 0, err
		}
		j.marked = j.mark.written
	}
	return j.mark.written, nil
}

func (j *Journal) writeGroup() error {
	g := &j.group
	if len(g.bytes) == 0 {
		return nil
	}
	for g.done < len(g.bytes) {
		end := min(g.done+maxFragment, len(g.bytes))
		err := j.writeFragment(fragment{
			first: g.first, index: uint32(g.done / maxFragment), run: j.run,
			final: end == len(g.bytes), bytes: g.bytes[g.done:end],
		})
		if err != nil {
			return err
		}
		g.done = end
	}
	j.mark.written = g.last
	if g.bytes = g.bytes[:0]; cap(g.bytes) > maxIdleBuffer {
		g.bytes = nil
	}
	return nil
}

func (j *Journal) writeFragment(f fragment) error {
	if err := j.chooseSegment(); err != nil {
		return err
	}
	s, size := j.active, storedSize(f)
	// Growing early leaves room for the writes already admitted, should someone
	// else have filled the disk since the last check.
	if end := logHeaderSize + s.size + size; end+volume.FaultUnit/2 > s.allocated {
		err := s.grow()
		if j.checkSpace(); err != nil && end > s.allocated {
			return err
		}
	}
	if err := j.Reach(StepWrite); err != nil {
		return err
	}
	j.scratch = f.appendEntry(j.scratch[:0], s.id)
	s.last, s.size = j.group.last, s.size+size
	s.entries++
	j.stored.Add(size)
	err := s.put(j.scratch)
	if err != nil {
		j.retire() // nothing after a torn entry could be read
	}
	return err
}

// chooseSegment leaves an active segment that can take a fragment. The next one
// is asked for at half full, so that a commit rarely has to wait for it.
func (j *Journal) chooseSegment() error {
	switch s := j.active; {
	case s == nil || s.full():
		if err := j.prepare(); err != nil {
			return err
		}
		j.switchToSpare()
	case s.halfFull() && !j.switchToSpare():
		signal(j.wantSpare)
	}
	return nil
}

// prepare makes sure of a spare segment.
func (j *Journal) prepare() error {
	j.creating.Lock()
	defer j.creating.Unlock()
	if j.spare.Load() != nil {
		return nil
	}
	if err := j.Reach(StepCreate); err != nil {
		return err
	}
	j.lastID++
	s, err := createSegment(j.Dir, j.lastID)
	j.spare.Store(s)
	return err
}

// switchToSpare is called with j.files held.
func (j *Journal) switchToSpare() bool {
	s := j.spare.Swap(nil)
	if s != nil {
		j.retire()
		j.active = s
		j.writing.Store(true)
	}
	return s != nil
}

// retire ends the active segment. The caller holds j.files.
func (j *Journal) retire() {
	if j.active != nil {
		j.retired, j.active = append(j.retired, j.active), nil
		j.writing.Store(false)
		signal(j.wantSeal)
	}
}

// sync puts all that has been written on stable storage, while commits go on.
func (j *Journal) sync() error {
	_, err := j.syncRetired()
	return err
}

// syncRetired is sync, and also returns the segments that need no further one.
func (j *Journal) syncRetired() ([]*segment, error) {
	j.syncing.Lock()
	defer j.syncing.Unlock()
	j.files.Lock()
	m, active, retired, err := j.mark, j.active, slices.Clone(j.retired), j.lostSync
	j.files.Unlock()

	behind := m.synced < m.written
	if behind && err == nil {
		err = j.Reach(StepSync)
	}
	for _, s := range retired {
		if s.log != nil {
			if err == nil {
				err = s.log.Sync()
			}
			s.log.Close()
			s.log = nil
		}
	}
	if behind && err == nil && active != nil {
		err = active.log.Sync()
	}

	j.files.Lock()
	defer j.files.Unlock()
	if err != nil && j.lostSync == nil {
		// The kernel may have dropped the pages, and would let a second sync succeed.
		j.lostSync = fmt.Errorf("cannot sync the journal: %w", err)
	}
	if j.lostSync != nil || !behind {
		return retired, j.lostSync
	}
	j.mark.synced = max(j.mark.synced, m.written)
	return retired, j.writeMark()
}

// seal syncs, and closes the databases of retired segments.
func (j *Journal) seal() error {
	retired, err := j.syncRetired()
	for _, s := range retired {
		if err := s.release(); err != nil {
			j.Log.Warn("Cannot close a journal segment", "error", err)
		}
	}
	return err
}

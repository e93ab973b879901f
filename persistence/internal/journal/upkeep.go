package journal

import (
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	commitPeriod = 100 * time.Millisecond
	syncPeriod   = time.Second
)

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// start gives each job its own goroutine, so that a slow sync delays no other.
func (j *Journal) start() {
	j.checkSpace()
	var logged error
	j.repeat(commitPeriod, nil, func() {
		j.commitUnclaimed()
		j.checkSpace()
		err := j.Err()
		if err != nil && logged == nil {
			j.Log.Error("Refusing writes", "error", err)
		} else if err == nil && logged != nil {
			j.Log.Info("Accepting writes again")
		}
		logged = err
	})
	j.repeat(syncPeriod, j.wantSeal, func() {
		j.files.Lock()
		sealing := slices.ContainsFunc(j.retired, func(s *segment) bool { return s.entries > 0 && !s.sealing })
		for _, s := range j.retired {
			s.sealing = true
		}
		j.files.Unlock()
		if !sealing && j.Fsync() == "no" {
			return
		}
		if err := j.seal(); err != nil {
			j.mu.Lock()
			j.setFailure(err)
			j.mu.Unlock()
		}
	})
	j.repeat(0, j.wantSpare, func() {
		j.files.Lock()
		wanted := j.active != nil && j.active.halfFull()
		j.files.Unlock()
		if wanted && j.Err() == nil {
			_ = j.prepare() // the commit that cannot do without it reports the cause
		}
	})
}

// repeat runs job at each period, unless that is zero, and on each wake.
func (j *Journal) repeat(period time.Duration, wake chan struct{}, job func()) {
	j.background.Go(func() {
		tick := time.Tick(period)
		for {
			select {
			case <-j.stop:
				return
			case <-tick:
			case <-wake:
			}
			job()
		}
	})
}

// commitUnclaimed commits records that nobody waits for, and retries after a failure.
func (j *Journal) commitUnclaimed() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.leading && (j.failure != nil || j.appended > j.safe.Load()) {
		j.lead(false)
	}
}

// Rotate starts a new segment, so that a snapshot taken next covers the present
// one. Without room for that, it does nothing.
func (j *Journal) Rotate() {
	j.files.Lock()
	used := j.active != nil && j.active.entries > 0
	j.files.Unlock()
	if used && j.Err() == nil && j.CheckRoom(j.Dir, j.needed()+segmentCost) == nil && j.prepare() == nil {
		j.files.Lock()
		j.switchToSpare()
		j.files.Unlock()
	}
}

// Trim removes what a durable snapshot, taken at position, has made needless.
func (j *Journal) Trim(position uint64) {
	for _, s := range j.takeCovered(position) {
		err := j.Reach(StepRemove)
		if err == nil {
			err = s.remove()
		}
		if err != nil {
			j.Log.Warn("Cannot remove a journal segment", "error", err)
			j.files.Lock()
			j.retired = append(j.retired, &segment{dir: s.dir, size: s.size})
			j.files.Unlock()
			continue
		}
		j.stored.Add(-s.size)
	}
	if !j.Write {
		_ = os.Remove(filepath.Join(j.Dir, markName)) // if it stays, the snapshot satisfies it
		return
	}
	if !j.writing.Load() {
		j.dropSpare()
	}
	j.commitUnclaimed()
	j.checkSpace()
}

func (j *Journal) takeCovered(position uint64) (covered []*segment) {
	j.syncing.Lock()
	defer j.syncing.Unlock()
	j.files.Lock()
	defer j.files.Unlock()

	// Records that found no room need none now.
	j.mu.Lock()
	if len(j.group.bytes) > 0 && j.group.last <= position {
		j.mark.written, j.group = j.group.last, group{}
	}
	idle := j.appended <= position
	if idle {
		j.mark.written, j.pending = position, nil
	}
	j.advance(position)
	j.mu.Unlock()

	if j.lostSync != nil && j.mark.written <= position && len(j.group.bytes) == 0 {
		j.lostSync, idle = nil, true
	}
	if idle {
		j.retire()
	}
	j.retired = slices.DeleteFunc(j.retired, func(s *segment) bool {
		if s.last <= position {
			covered = append(covered, s)
		}
		return s.last <= position
	})
	return covered
}

func (j *Journal) dropSpare() {
	j.files.Lock() // a commit may be between preparing it and taking it
	s := j.spare.Swap(nil)
	j.files.Unlock()
	if s != nil {
		_ = s.remove() // it holds no record, and the next start removes it too
	}
}

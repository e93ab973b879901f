package persistence

import (
	"slices"
	"time"

	"github.com/sketchdb/sketchdb/internal/layerdb"
	"github.com/sketchdb/sketchdb/internal/volume"
)

const (
	timerPeriod = 100 * time.Millisecond
	retryDelay  = 5 * time.Second

	// A journal is trimmed once it outgrows both this and the data.
	journalLimit = 64 << 20

	// A journal that has not grown for this long is trimmed if it is mostly waste.
	quietPeriod = 2 * time.Second
)

// SaveRule asks for a snapshot once After has passed since the last one and
// there have been at least Changes writes, like a pair in Redis's save setting.
type SaveRule struct {
	After   time.Duration
	Changes int64
}

func (d *Disk) runTimer() {
	position, lastWrite := d.journal.Position(), time.Now()
	ticker := time.NewTicker(timerPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-d.closed:
			return
		case <-ticker.C:
			now := time.Now()
			if p := d.journal.Position(); p != position {
				position, lastWrite = p, now
			}
			if d.saveIsDue(d.saveRules(), now) || d.journaling && d.trimIsDue(now, lastWrite) {
				_ = d.BackgroundSave() // refused only if another save or Close came first
			}
		}
	}
}

func (d *Disk) saveIsDue(rules []SaveRule, now time.Time) bool {
	d.mu.Lock()
	status, lastAttempt := d.status, d.lastAttempt
	d.mu.Unlock()
	if status.Saving || status.LastError != nil && now.Sub(lastAttempt) < retryDelay {
		return false
	}
	return slices.ContainsFunc(rules, func(r SaveRule) bool {
		return now.Sub(status.LastSave) >= r.After && d.data.Changes() >= r.Changes
	})
}

// trimIsDue reports whether disk use calls for a snapshot, whatever the rules.
func (d *Disk) trimIsDue(now, lastWrite time.Time) bool {
	d.mu.Lock()
	status, sinceAttempt, m := d.status, now.Sub(d.lastAttempt), d.lastCommitted
	d.mu.Unlock()
	if status.Saving || status.LastError != nil && sinceAttempt < retryDelay {
		return false
	}
	bytes, estimate := d.journal.Bytes(), m.estimateFullLayer(d.data.UsedMemory())
	if bytes > max(journalLimit, estimate) {
		return true
	}
	if d.journal.WantsTrim() {
		// With nothing new to cover, one more snapshot is unlikely to help.
		return d.journal.Position() > m.journalPosition || sinceAttempt >= retryDelay
	}
	if sinceAttempt < quietPeriod {
		return false
	}
	if bytes > 0 && now.Sub(lastWrite) >= quietPeriod && status.DiskBytes+bytes > 2*estimate+foldFloor {
		return true
	}
	return m.foldIsDue(estimate) && volume.CheckRoom(d.dir, estimate+2*layerdb.Reserve) == nil
}

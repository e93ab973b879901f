package persistence

import (
	"slices"
	"time"
)

const (
	timerPeriod = 100 * time.Millisecond
	retryDelay  = 5 * time.Second
)

// SaveRule asks for a snapshot once After has passed since the last one and
// there have been at least Changes writes, like a pair in Redis's save setting.
type SaveRule struct {
	After   time.Duration
	Changes int64
}

func (d *Disk) runTimer(rules func() []SaveRule) {
	ticker := time.NewTicker(timerPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-d.closed:
			return
		case <-ticker.C:
			if d.saveIsDue(rules(), time.Now()) {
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

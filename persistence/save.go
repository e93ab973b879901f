package persistence

import (
	"errors"
	"fmt"
	"time"
)

// ErrSaveInProgress is BackgroundSave's answer while another save runs.
var ErrSaveInProgress = errors.New("a save is already in progress")

// Save waits for a running save, then takes a snapshot. When it returns nil,
// every write made before the call is on stable storage.
func (d *Disk) Save() error {
	d.waiters.Add(1)
	defer d.waiters.Add(-1)
	if err := d.beginSave(true); err != nil {
		return err
	}
	return d.runSave(false)
}

// BackgroundSave starts a snapshot and returns. Status reports how it ends.
func (d *Disk) BackgroundSave() error {
	if err := d.beginSave(false); err != nil {
		return err
	}
	go func() { _ = d.runSave(true) }()
	return nil
}

func (d *Disk) beginSave(wait bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for wait && d.status.Saving {
		d.idle.Wait()
	}
	if d.closing() {
		return errClosed
	}
	if d.status.Saving {
		return ErrSaveInProgress
	}
	d.status.Saving = true
	return nil
}

func (d *Disk) runSave(background bool) (err error) {
	start := time.Now()
	var written int64
	// A caller may recover from a panic below, and later saves must not hang.
	err = errors.New("the save was cut short by a panic")
	defer func() {
		if err == nil {
			d.saveFailure.Store(nil)
		} else if background {
			d.saveFailure.Store(new(err))
		}
		d.endSave(start, written, err)
	}()
	d.journal.Rotate()
	if written, err = d.snapshot(); err != nil {
		return fmt.Errorf("snapshot failed: %w", err)
	}
	d.journal.Trim(d.committed.journalPosition)
	return nil
}

func (d *Disk) endSave(start time.Time, written int64, err error) {
	now, snapshot := time.Now(), d.committed.snapshot
	took := now.Sub(start)
	switch {
	case err == nil:
		d.log.Info("Snapshot saved", "bytes", written, "layers", len(snapshot.Layers), "took", took)
	case errors.Is(err, errClosed):
		d.log.Info("Snapshot cancelled")
	default:
		d.log.Error("Cannot save", "error", err)
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	d.lastAttempt, d.lastCommitted = now, d.committed
	s := &d.status
	s.Saving, s.LastError, s.LastDuration, s.DiskBytes = false, err, took, snapshot.DiskBytes()
	if err == nil {
		s.LastSave, s.LastBytes = now, written
		s.Saves++
	}
	d.idle.Broadcast()
}

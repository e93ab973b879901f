package persistence

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/volume"
	"github.com/sketchdb/sketchdb/persistence/internal/journal"
)

// Append adds a copy of record to the journal and returns its position, which
// is above all earlier ones. It does no I/O, so the keyspace's locks may be
// held. With the journal off it returns 0.
func (d *Disk) Append(record []byte) (position uint64) {
	if !d.journaling {
		return 0
	}
	return d.journal.Append(record)
}

// Wait returns once the record at position would survive the death of the
// process, and under "always" a power cut. While the journal is failing it
// returns the cause at once; the record is kept and committed later.
func (d *Disk) Wait(position uint64) error { return d.journal.Wait(position) }

// Admit returns the reason to refuse a write of about size bytes: a full or
// failing disk or, with the journal off and save rules set, a failed
// background save that no successful save has followed.
func (d *Disk) Admit(size int) error {
	if d.journaling {
		return d.journal.Admit(size)
	}
	if err := d.saveFailure.Load(); err != nil && len(d.saveRules()) > 0 {
		return *err
	}
	return nil
}

// openJournal replays the records that the snapshot lacks.
func (d *Disk) openJournal(o Options) (err error) {
	if o.Fsync == nil {
		o.Fsync = func() string { return "everysec" }
	}
	if o.Replay == nil {
		o.Replay = func([]byte) error { return errors.New("no Replay function was given") }
	}
	d.journal, err = journal.Open(journal.Options{
		Dir: d.dir, Log: d.log, Write: o.Journal, Fsync: o.Fsync,
		DataSize: d.data.UsedMemory, CheckRoom: volume.CheckRoom,
		Reach: func(journal.Step) error { return nil },
	}, d.committed.journalPosition, o.Replay)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, journal.ErrReplay):
		return fmt.Errorf("data directory %s: %w; if a newer SketchDB wrote it, run that version, otherwise restore the directory from a backup", d.dir, err)
	case errors.Is(err, journal.ErrIncomplete):
		return fmt.Errorf("data directory %s is damaged: %w; restore it from a backup, or copy it and then remove its file JOURNAL to start with only the writes before the damage", d.dir, err)
	}
	return d.unreadable(err)
}

package raftstore

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/hashicorp/raft"

	"github.com/sketchdb/sketchdb/internal/layerdb"
	"github.com/sketchdb/sketchdb/internal/volume"
)

// A snapshot is a database of one layer, as a single server writes. One record
// names the current snapshot, and changing that record is the switch.
const snapshotPrefix = "raft-snapshot-"

var snapshotName = []byte("sketchdb-snapshot")

type snapshotRecord struct {
	Meta     raft.SnapshotMeta
	Contents layerdb.Contents
}

// current returns nil if there is no snapshot.
func (s *Store) current() (record *snapshotRecord, err error) {
	encoded, err := s.Get(snapshotName)
	if err == nil && len(encoded) > 0 {
		err = json.Unmarshal(encoded, &record)
	}
	return record, err
}

// removeStrays removes the snapshots that a crash left unfinished or replaced.
// None may be open for writing: Badger waits for ever for a directory that has gone.
func (s *Store) removeStrays() error {
	current, err := s.current()
	if err != nil {
		return err
	}
	if current != nil {
		s.lastSnapshot = current.Contents.ID
	}
	entries, err := os.ReadDir(s.dir)
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), snapshotPrefix) && (current == nil || e.Name() != current.Meta.ID) {
			err = errors.Join(err, os.RemoveAll(filepath.Join(s.dir, e.Name())))
		}
	}
	return err
}

// List implements raft.SnapshotStore.
func (s *Store) List() ([]*raft.SnapshotMeta, error) {
	current, err := s.current()
	if current == nil {
		return nil, err
	}
	return []*raft.SnapshotMeta{&current.Meta}, nil
}

// Open implements raft.SnapshotStore.
func (s *Store) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.snapshots.Lock()
	defer s.snapshots.Unlock()
	current, err := s.current()
	if current == nil || current.Meta.ID != id {
		return nil, nil, errors.Join(err, fmt.Errorf("snapshot %s has been replaced", id))
	}
	r, err := layerdb.NewReader(filepath.Join(s.dir, id), current.Contents, s.options.Log)
	if err != nil {
		return nil, nil, err
	}
	if !r.Next() {
		return nil, nil, errors.Join(fmt.Errorf("snapshot %s is empty", id), r.Err(), r.Close())
	}
	return &current.Meta, r, nil
}

// Create implements raft.SnapshotStore.
func (s *Store) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	s.snapshots.Lock()
	s.lastSnapshot++
	number := s.lastSnapshot
	s.snapshots.Unlock()
	sink := &sink{store: s, meta: raft.SnapshotMeta{
		Version: version, ID: fmt.Sprint(snapshotPrefix, number), Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex,
	}}
	if err := os.Mkdir(sink.path(), 0o700); err != nil {
		return nil, err
	}
	admit := func(bytes int64) error { return volume.CheckRoom(s.dir, snapshotReserve+bytes) }
	var err error
	if sink.Writer, err = layerdb.NewWriter(sink.path(), layerdb.Contents{ID: number}, s.options.Log, admit); err != nil {
		return nil, errors.Join(err, os.RemoveAll(sink.path()))
	}
	return sink, nil
}

type sink struct {
	*layerdb.Writer
	store *Store
	meta  raft.SnapshotMeta
	ended bool // Raft may end a sink twice
}

func (k *sink) ID() string   { return k.meta.ID }
func (k *sink) path() string { return filepath.Join(k.store.dir, k.meta.ID) }

func (k *sink) Cancel() error {
	if k.ended {
		return nil
	}
	k.ended = true
	return errors.Join(k.Writer.Close(), os.RemoveAll(k.path()))
}

func (k *sink) Close() error {
	if k.ended {
		return nil
	}
	contents, err := k.Finish()
	if err == nil {
		err = volume.Sync(k.store.dir)
	}
	if err != nil {
		return errors.Join(err, k.Cancel())
	}
	k.meta.Size = contents.Layers[0].Bytes
	k.store.snapshots.Lock()
	defer k.store.snapshots.Unlock()
	// One of this node's own may finish after a newer one came from the leader.
	old, err := k.store.current()
	if err != nil || old != nil && old.Meta.Index > k.meta.Index {
		return errors.Join(errors.New("a newer snapshot has been taken"), err, k.Cancel())
	}
	k.ended = true
	encoded, err := json.Marshal(snapshotRecord{k.meta, contents})
	if err == nil {
		err = k.store.Set(snapshotName, encoded)
	}
	if err != nil || old == nil {
		return err
	}
	if err := os.RemoveAll(filepath.Join(k.store.dir, old.Meta.ID)); err != nil {
		k.store.options.Log.Warn("Cannot remove an old snapshot", "error", err)
	}
	return nil
}

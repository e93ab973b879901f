package store

import (
	"context"
	"io"
	"time"
)

// exportRetry is how often an export looks whether its turn has come.
const exportRetry = 10 * time.Millisecond

// Export writes the keyspace as of one instant to w, as a full layer that is
// never committed: the next snapshot holds what it would have held anyway.
// It calls atCut while no transaction runs.
//
// A table takes part in one cut at a time, so snapshots and exports wait for
// each other. ctx ends that wait; after it, only an error from w stops the export.
func (s *Store) Export(ctx context.Context, w io.Writer, atCut func()) error {
	for !s.snapshots.mu.TryLock() {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(exportRetry):
		}
	}
	defer s.snapshots.mu.Unlock()
	// lastCut stays: keys born since are still on no disk, and need no tombstone.
	c := s.cut(true, atCut)
	defer c.release()
	_, err := c.WriteTo(w)
	return err
}

package commands

import (
	"fmt"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/store"
)

const errOutOfMemory = codedError("OOM command not allowed when used memory > 'maxmemory'.")

func (e *Engine) usedMemory() int64 { return e.baseMemory + e.store.UsedMemory() }

func (e *Engine) overLimit(settings *config.Settings) bool {
	return settings.MaxMemory > 0 && e.usedMemory() > settings.MaxMemory
}

func countsFrequency(settings *config.Settings) bool {
	return strings.HasSuffix(settings.MaxMemoryPolicy, "lfu")
}

var victims = map[string]store.Victim{
	"random": store.AnyKey, "lru": store.LeastRecent, "lfu": store.LeastFrequent, "ttl": store.SoonestExpiry,
}

// evict works toward maxmemory for a moment, and returns false if it cannot be
// reached. It releases the transaction's locks.
func (e *Engine) evict(tx *store.Tx, settings *config.Settings) bool {
	scope, order, evicts := strings.Cut(settings.MaxMemoryPolicy, "-")
	if !evicts {
		return false
	}
	tx.Unlock()
	tx.Now = time.Now().UnixMilli()
	policy := store.Policy{Victim: victims[order], OnlyExpiring: scope == "volatile", Samples: settings.MaxMemorySamples}
	return tx.Evict(settings.MaxMemory-e.baseMemory, policy)
}

// makeRoom checks that memory and disk can take a command with these flags and
// arguments of this size, evicting if it must.
func (s *Session) makeRoom(f flags, size int) error {
	if f&(write|scripted) != 0 && s.engine.overLimit(s.settings) && !s.engine.evict(s.tx, s.settings) && f&grows != 0 {
		return errOutOfMemory
	}
	if f&write != 0 {
		return s.admit(size)
	}
	return nil
}

// affords refuses to set aside a block of memory that would pass maxmemory with
// nothing left to evict. A replay must not refuse what was once accepted.
func (s *Session) affords(bytes int64) error {
	room := s.settings.MaxMemory - s.engine.baseMemory
	if s.settings.MaxMemoryPolicy == "noeviction" {
		room = s.settings.MaxMemory - s.engine.usedMemory()
	}
	if s.settings.MaxMemory > 0 && bytes > max(room, 0) && !s.replaying() {
		return fmt.Errorf("%w It needs %d bytes.", errOutOfMemory, bytes)
	}
	return nil
}

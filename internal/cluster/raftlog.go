package cluster

import (
	"log/slog"
	"strings"
	"sync"
	"time"
)

// raftLog passes Raft's warnings to our log. Raft repeats one several times a
// second for as long as a peer is down, so each kind passes only now and then.
type raftLog struct {
	log  *slog.Logger
	mu   sync.Mutex
	last map[string]time.Time
}

func (l *raftLog) Write(line []byte) (int, error) {
	_, text, _ := strings.Cut(strings.TrimSpace(string(line)), "raft: ")
	kind, _, _ := strings.Cut(text, ":")
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last == nil || len(l.last) > 100 {
		l.last = map[string]time.Time{}
	}
	if now := time.Now(); now.Sub(l.last[kind]) > 10*time.Second {
		l.last[kind] = now
		l.log.Warn("Raft", "says", text)
	}
	return len(line), nil
}

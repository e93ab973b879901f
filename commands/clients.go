package commands

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// identity is what a session shows to the others.
type identity struct {
	id        int64
	connected time.Time

	// The session's own copy, which it publishes after each batch.
	name, libName, libVersion string
	lastRun                   *command

	mu        sync.Mutex
	published description
	busy      atomic.Bool // a batch is running
}

// description is a session as CLIENT LIST shows it.
type description struct {
	name, libName, libVersion string
	lastRun                   *command
	active                    time.Time
	db                        int
	subscriptions             [topicKinds]int
	queued                    int // -1 outside MULTI
	resp3                     bool
}

func (s *Session) publish() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.published = description{
		name: s.name, libName: s.libName, libVersion: s.libVersion, lastRun: s.lastRun,
		active: s.batch.start.Add(s.batch.elapsed), db: s.tx.DB, resp3: s.out.RESP3, queued: -1,
	}
	for kind, topics := range s.topics {
		s.published.subscriptions[kind] = len(topics)
	}
	if s.transaction != nil {
		s.published.queued = len(s.transaction.queue)
	}
}

func (d description) subscribes() bool { return d.subscriptions != [topicKinds]int{} }

// describe may be called from any goroutine.
func (s *Session) describe() description {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.published
}

// clients are the open sessions.
type clients struct {
	mu     sync.Mutex
	byID   map[int64]*Session
	lastID int64
	swept  time.Time // used by closeIdle alone
}

func (c *clients) add(s *Session) {
	s.connected = time.Now()
	s.published.active, s.published.queued = s.connected, -1
	s.engine.stats.connections.Add(1)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.lastID++
	s.id = c.lastID
	c.byID[s.id] = s
}

func (c *clients) remove(s *Session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.byID, s.id)
}

func (c *clients) count() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.byID)
}

// list returns the sessions, oldest first.
func (c *clients) list() []*Session {
	c.mu.Lock()
	sessions := slices.Collect(maps.Values(c.byID))
	c.mu.Unlock()
	slices.SortFunc(sessions, func(a, b *Session) int { return cmp.Compare(a.id, b.id) })
	return sessions
}

// closeIdle disconnects the clients that have neither sent nor read for timeout seconds.
func (c *clients) closeIdle(now time.Time, timeout int) {
	if timeout == 0 || now.Sub(c.swept) < time.Second/2 {
		return
	}
	c.swept = now
	since := now.Add(-time.Duration(timeout) * time.Second)
	for _, s := range c.list() {
		if d := s.describe(); !s.busy.Load() && !d.subscribes() && d.active.Before(since) && s.client.LastSent().Before(since) {
			s.client.Kill()
		}
	}
}

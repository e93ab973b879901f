package commands

import (
	"sync"
	"sync/atomic"

	"github.com/sketchdb/sketchdb/internal/glob"
)

// inboxLimit is how many bytes of messages may wait for a subscriber before it
// is disconnected.
const inboxLimit = 32 << 20

// topicKind tells the three separate kinds of subscription apart.
type topicKind uint8

const (
	channelTopic topicKind = iota
	patternTopic
	shardTopic
	topicKinds
)

// prefix starts the names of the kind's commands and messages.
func (k topicKind) prefix() string { return [...]string{"", "p", "s"}[k] }

// broker knows who subscribes to what.
type broker struct {
	mu     sync.Mutex // held through a delivery, so that all see one order
	topics [topicKinds]map[string]map[*Session]struct{}
}

type message struct {
	kind                      topicKind
	pattern, channel, payload string
}

// subscriber is a session's side of the broker. A publisher leaves messages in
// the inbox, and the session writes them out between its own replies.
type subscriber struct {
	topics        [topicKinds]map[string]struct{}
	subscriptions int

	hasMail   atomic.Bool
	inboxMu   sync.Mutex
	inbox     []message
	inboxSize int
}

func (b *broker) subscribe(s *Session, kind topicKind, name string) {
	if _, has := s.topics[kind][name]; has {
		return
	}
	if s.topics[kind] == nil {
		s.topics[kind] = map[string]struct{}{}
	}
	s.topics[kind][name] = struct{}{}
	s.subscriptions++

	b.mu.Lock()
	defer b.mu.Unlock()
	if b.topics[kind] == nil {
		b.topics[kind] = map[string]map[*Session]struct{}{}
	}
	if b.topics[kind][name] == nil {
		b.topics[kind][name] = map[*Session]struct{}{}
	}
	b.topics[kind][name][s] = struct{}{}
}

func (b *broker) unsubscribe(s *Session, kind topicKind, name string) {
	if _, has := s.topics[kind][name]; !has {
		return
	}
	delete(s.topics[kind], name)
	s.subscriptions--

	b.mu.Lock()
	defer b.mu.Unlock()
	if delete(b.topics[kind][name], s); len(b.topics[kind][name]) == 0 {
		delete(b.topics[kind], name)
	}
}

func (b *broker) unsubscribeAll(s *Session) {
	for kind := range topicKinds {
		for name := range s.topics[kind] {
			b.unsubscribe(s, kind, name)
		}
	}
}

// publish returns the number of deliveries.
func (b *broker) publish(m message) int { return b.eachListener(m, (*Session).deliver) }

func (b *broker) eachListener(m message, f func(*Session, message)) (deliveries int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	deliver := func(sessions map[*Session]struct{}) {
		for s := range sessions {
			f(s, m)
		}
		deliveries += len(sessions)
	}
	if deliver(b.topics[m.kind][m.channel]); m.kind == shardTopic {
		return deliveries
	}
	for pattern, sessions := range b.topics[patternTopic] {
		if glob.Match(pattern, m.channel) {
			m.kind, m.pattern = patternTopic, pattern
			deliver(sessions)
		}
	}
	return deliveries
}

// census returns how many sessions subscribe to each topic of a kind.
func (b *broker) census(kind topicKind) map[string]int {
	b.mu.Lock()
	defer b.mu.Unlock()
	counts := make(map[string]int, len(b.topics[kind]))
	for name, sessions := range b.topics[kind] {
		counts[name] = len(sessions)
	}
	return counts
}

// deliver runs on the publisher's goroutine.
func (s *Session) deliver(m message) {
	s.inboxMu.Lock()
	defer s.inboxMu.Unlock()
	if s.inboxSize > inboxLimit {
		return
	}
	if s.inboxSize += len(m.channel) + len(m.payload) + 64; s.inboxSize > inboxLimit {
		s.engine.log.Warn("Closing a subscriber that does not keep up with its messages", "id", s.id)
		s.client.Kill()
		return
	}
	if s.inbox = append(s.inbox, m); !s.hasMail.Swap(true) {
		s.client.Wake()
	}
}

// writeMail moves the inbox to the replies.
func (s *Session) writeMail() {
	if !s.hasMail.Load() || s.atomic {
		return
	}
	s.inboxMu.Lock()
	inbox := s.inbox
	if s.inbox = nil; s.inboxSize <= inboxLimit {
		s.inboxSize = 0
	}
	s.hasMail.Store(false)
	s.inboxMu.Unlock()

	for _, m := range inbox {
		if m.kind == patternTopic {
			s.out.Push(4)
			s.out.String("pmessage")
			s.out.String(m.pattern)
		} else {
			s.out.Push(3)
			s.out.String(m.kind.prefix() + "message")
		}
		s.out.String(m.channel)
		s.out.String(m.payload)
	}
}

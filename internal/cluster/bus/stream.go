package bus

import (
	"context"
	"net"
	"time"

	"github.com/hashicorp/raft"
)

// stream is the channel of one Raft group.
type stream struct {
	bus      *Bus
	channel  string
	incoming chan net.Conn
	open     context.Context
	close    context.CancelFunc
}

// Raft returns the transport of a group. Only nodes that name the same group
// reach each other through it.
func (b *Bus) Raft(group string) raft.StreamLayer {
	s := &stream{bus: b, channel: "raft " + group, incoming: make(chan net.Conn)}
	s.open, s.close = context.WithCancel(context.Background())
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stream = s
	return s
}

func (s *stream) deliver(conn net.Conn) bool {
	select {
	case s.incoming <- conn:
		return true
	case <-s.open.Done():
		return false
	}
}

func (s *stream) Accept() (net.Conn, error) {
	select {
	case conn := <-s.incoming:
		return conn, nil
	case <-s.open.Done():
		return nil, net.ErrClosed
	}
}

func (s *stream) Dial(address raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(s.open, min(timeout, 2*time.Second))
	defer cancel()
	return s.bus.dial(ctx, string(address), s.channel)
}

func (s *stream) Close() error {
	s.close()
	return nil
}

func (s *stream) Addr() net.Addr { return advertised(s.bus.options.Advertise) }

type advertised string

func (advertised) Network() string  { return "tcp" }
func (a advertised) String() string { return string(a) }

// Package bus connects the nodes of a cluster. One port carries Raft's traffic
// and plain requests, and both ends of every connection first prove that they
// know the cluster's secret. Without TLS, what follows is neither hidden nor
// protected from someone on the path.
package bus

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
)

// maxStrangers bounds the connections that have yet to prove anything. One more
// displaces the oldest, so that silent ones cannot keep the nodes out.
const maxStrangers = 256

// Options configure a Bus.
type Options struct {
	Listen               []string
	Advertise            string
	Secret               string
	ServerTLS, ClientTLS *tls.Config
	Log                  *slog.Logger
	// Handle answers what another node passed to Call.
	Handle func(request []byte) ([]byte, error)
}

// Bus is one node's end. Any goroutine may use it.
type Bus struct {
	options   Options
	listeners []net.Listener
	running   sync.WaitGroup

	mu        sync.Mutex
	closed    bool
	strangers []net.Conn // oldest first
	accepted  map[net.Conn]struct{}
	peers     map[string]*peer // by address
	stream    *stream
}

// Open starts listening.
func Open(o Options) (*Bus, error) {
	b := &Bus{options: o, accepted: map[net.Conn]struct{}{}, peers: map[string]*peer{}}
	for _, address := range o.Listen {
		network := "tcp4" // plain "tcp" would take 0.0.0.0 to mean :: as well
		if strings.HasPrefix(address, "[") {
			network = "tcp6"
		}
		l, err := net.Listen(network, address)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("%w; choose another with --cluster-port", err), b.Close())
		}
		b.listeners = append(b.listeners, l)
		b.running.Go(func() { b.accept(l) })
	}
	return b, nil
}

func (b *Bus) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // out of files
			continue
		}
		b.mu.Lock()
		if len(b.strangers) == maxStrangers {
			b.strangers[0].Close()
			b.strangers = slices.Delete(b.strangers, 0, 1)
		}
		if b.closed {
			conn.Close()
		} else {
			b.strangers = append(b.strangers, conn)
			b.accepted[conn] = struct{}{}
			b.running.Go(func() { b.serve(conn) })
		}
		b.mu.Unlock()
	}
}

func (b *Bus) serve(socket net.Conn) {
	conn := socket
	if b.options.ServerTLS != nil {
		conn = tls.Server(socket, b.options.ServerTLS)
	}
	channel, err := greet(conn, b.options.Secret)
	b.mu.Lock()
	b.strangers = slices.DeleteFunc(b.strangers, func(c net.Conn) bool { return c == socket })
	s := b.stream
	b.mu.Unlock()
	switch {
	case err != nil:
		b.options.Log.Debug("Refusing a connection to the bus", "from", socket.RemoteAddr().String(), "error", err)
		conn.Close()
	case channel == callChannel:
		b.answer(conn)
		conn.Close()
	case s == nil || channel != s.channel || !s.deliver(conn):
		conn.Close()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.accepted, socket)
}

// Close ends every connection but Raft's own, and waits for the handlers.
func (b *Bus) Close() error {
	b.mu.Lock()
	b.closed = true
	for _, l := range b.listeners {
		l.Close()
	}
	for conn := range b.accepted {
		conn.Close()
	}
	for _, p := range b.peers {
		for _, conn := range p.idle {
			conn.Close()
		}
		p.idle = nil
	}
	if b.stream != nil {
		b.stream.Close()
	}
	b.mu.Unlock()
	b.running.Wait()
	return nil
}

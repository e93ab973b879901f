// Package server accepts connections and moves their bytes: it frames
// requests, hands them to a commands.Session, and writes the replies.
//
// Each connection has one goroutine, which reads, executes and writes. A second
// exists only while the client is not keeping up with its replies.
package server

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
)

// Server is a set of listeners and their connections.
type Server struct {
	engine   *commands.Engine
	settings *config.Live
	log      *slog.Logger

	listeners []net.Listener
	running   sync.WaitGroup

	mu     sync.Mutex
	conns  map[*conn]struct{}
	closed bool
}

// Start listens as the settings say and serves until Close.
func Start(engine *commands.Engine, settings *config.Live, log *slog.Logger) (*Server, error) {
	s := &Server{engine: engine, settings: settings, log: log, conns: map[*conn]struct{}{}}
	if err := s.listen(settings.Get()); err != nil {
		s.Close()
		return nil, err
	}
	for _, l := range s.listeners {
		log.Info("ready to accept connections", "address", l.Addr().String())
		s.running.Go(func() { s.accept(l) })
	}
	return s, nil
}

func (s *Server) listen(settings *config.Settings) error {
	if err := s.listenTCP(settings.Bind, settings.Port); err != nil {
		return err
	}
	if len(s.listeners) == 0 {
		return errors.New("nothing to listen on: set --port and --bind")
	}
	return nil
}

func (s *Server) listenTCP(hosts []string, port int) error {
	if port == 0 {
		return nil
	}
	for _, host := range hosts {
		host, optional := strings.CutPrefix(host, "-")
		network := "tcp4"
		if host = strings.TrimSuffix(host, "*"); strings.Contains(host, ":") {
			network = "tcp6"
		}
		l, err := net.Listen(network, net.JoinHostPort(host, strconv.Itoa(port)))
		switch {
		case err == nil:
			s.listeners = append(s.listeners, l)
		case optional && addressMissing(err):
			s.log.Warn("skipping an optional address", "error", err)
		default:
			return fmt.Errorf("%w; choose another address with --port or --bind", err)
		}
	}
	return nil
}

func (s *Server) accept(l net.Listener) {
	var pause time.Duration
	for {
		socket, err := l.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Usually out of file descriptors, which only time can mend.
			pause = min(2*pause+5*time.Millisecond, time.Second)
			s.log.Warn("cannot accept a connection", "error", err)
			time.Sleep(pause)
			continue
		}
		pause = 0
		s.admit(newConn(s, socket))
	}
}

func (s *Server) admit(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		c.socket.Close()
		return
	}
	s.conns[c] = struct{}{}
	s.running.Go(func() {
		c.serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.conns, c)
	})
}

// Close stops listening, disconnects every client, and waits for them.
func (s *Server) Close() {
	for _, l := range s.listeners {
		l.Close()
	}
	s.mu.Lock()
	s.closed = true
	for c := range s.conns {
		c.Kill()
	}
	s.mu.Unlock()
	s.running.Wait()
}

// addressMissing reports whether this machine lacks the address or its family.
func addressMissing(err error) bool {
	return errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT) || errors.Is(err, syscall.EPROTONOSUPPORT)
}

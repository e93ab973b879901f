// Package server accepts connections and moves their bytes: it reads input for a
// commands.Session to run, and writes the replies. It owns the sockets and their
// buffers, but not the engine.
//
// Each connection has one goroutine, which reads, executes and writes. A second
// exists only while the client is not keeping up with its replies.
package server

import (
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
)

// Server is a set of listeners and their connections.
type Server struct {
	engine   *commands.Engine
	settings *config.Live
	log      *slog.Logger

	capacity  int
	listeners []net.Listener
	running   sync.WaitGroup

	mu     sync.Mutex
	conns  map[*conn]struct{}
	served int // those of conns that were not turned away
	closed bool
}

// Start listens as the settings say and serves until Close.
func Start(engine *commands.Engine, settings *config.Live, log *slog.Logger) (*Server, error) {
	s := &Server{engine: engine, settings: settings, log: log, capacity: clientCapacity(), conns: map[*conn]struct{}{}}
	if err := s.listen(settings.Get()); err != nil {
		s.Close()
		return nil, err
	}
	if s.capacity < settings.Get().MaxClients {
		log.Warn("The limit on open files is below maxclients; raise it with ulimit -n", "clients", s.capacity)
	}
	for _, l := range s.listeners {
		log.Info("Ready to accept connections", "address", l.Addr().String())
		s.running.Go(func() { s.accept(l) })
	}
	return s, nil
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
			s.log.Warn("Cannot accept a connection", "error", err)
			time.Sleep(pause)
			continue
		}
		pause = 0
		s.admit(newConn(s, socket))
	}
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

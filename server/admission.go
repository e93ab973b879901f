package server

import (
	"context"
	"crypto/tls"
	"math"
	"net"
	"syscall"
	"time"
)

const (
	handshakeTimeout = 10 * time.Second
	// spareFiles are kept from clients, so that the data directory can always
	// open its own.
	spareFiles = 768

	deniedReply = "-DENIED SketchDB is running in protected mode: no password is set, so it serves only clients on the " +
		"loopback interface. Set a password with --requirepass or SKETCHDB_REQUIREPASS. If nobody untrusted can reach " +
		"this server, --protected-mode no turns the check off.\r\n"
	crowdedReply = "-ERR max number of clients reached\r\n"
)

// clientCapacity is how many clients the process's file limit has room for.
func clientCapacity() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	files := int(min(limit.Cur, math.MaxInt32))
	return max(files-spareFiles, files/2)
}

// refusal returns the reply that turns a new client away, or "". The caller
// holds s.mu.
func (s *Server) refusal(socket net.Conn) string {
	settings := s.settings.Get()
	if s.served >= min(settings.MaxClients, s.capacity) {
		return crowdedReply
	}
	if peer, isTCP := socket.RemoteAddr().(*net.TCPAddr); isTCP && settings.Protected() && !peer.IP.IsLoopback() {
		return deniedReply
	}
	return ""
}

func (s *Server) admit(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	refusal := s.refusal(c.socket)
	if refusal != "" {
		s.engine.CountRejection()
	}
	// Being turned away takes a moment too, and a flood must not pile up.
	if s.closed || refusal != "" && len(s.conns)-s.served >= spareFiles/8 {
		go c.socket.Close()
		return
	}
	if s.conns[c] = struct{}{}; refusal == "" {
		s.served++
	}
	s.running.Go(func() {
		defer c.socket.Close()
		if c.handshake() {
			if refusal == "" {
				c.serve()
			} else {
				c.refuse(refusal)
			}
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if delete(s.conns, c); refusal == "" {
			s.served--
		}
	})
}

func (c *conn) handshake() bool {
	secure, isTLS := c.socket.(*tls.Conn)
	if !isTLS {
		return true
	}
	ctx, cancel := context.WithTimeout(context.Background(), handshakeTimeout)
	defer cancel()
	err := secure.HandshakeContext(ctx)
	if err != nil {
		c.server.log.Debug("TLS handshake failed", "client", secure.RemoteAddr().String(), "error", err)
	}
	return err == nil
}

func (c *conn) refuse(reply string) {
	c.out.send([]byte(reply), -1)
	if c.out.wait(0) {
		c.linger()
	}
}

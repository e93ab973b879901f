package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/sketchdb/sketchdb/internal/config"
)

func (s *Server) listen(settings *config.Settings) error {
	if err := s.listenTCP(settings.Bind, settings.Port, nil); err != nil {
		return err
	}
	if settings.TLS.Port != 0 {
		secure, err := settings.TLS.Load()
		if err == nil {
			err = s.listenTCP(settings.Bind, settings.TLS.Port, secure)
		}
		if err != nil {
			return err
		}
	}
	if settings.UnixSocket != "" {
		if err := s.listenUnix(settings.UnixSocket, settings.UnixSocketPerm); err != nil {
			return fmt.Errorf("--unixsocket: %w", err)
		}
	}
	if len(s.listeners) == 0 {
		return errors.New("nothing to listen on: set --port, --tls-port or --unixsocket")
	}
	return nil
}

func (s *Server) listenTCP(hosts []string, port int, secure *tls.Config) error {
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
		case err == nil && secure != nil:
			s.listeners = append(s.listeners, tls.NewListener(l, secure))
		case err == nil:
			s.listeners = append(s.listeners, l)
		case optional && addressMissing(err):
			s.log.Warn("Skipping an optional address", "error", err)
		default:
			return fmt.Errorf("%w; choose another address with --port or --bind", err)
		}
	}
	return nil
}

// addressMissing reports whether this machine lacks the address or its family.
func addressMissing(err error) bool {
	return errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT) || errors.Is(err, syscall.EPROTONOSUPPORT)
}

func (s *Server) listenUnix(path string, perm fs.FileMode) error {
	// A killed server leaves its socket behind. Anything else there stays.
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSocket != 0 {
		probe, err := net.Dial("unix", path)
		if err == nil {
			probe.Close()
			return fmt.Errorf("another server is listening on %s", path)
		}
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	l, err := net.Listen("unix", path)
	if err != nil {
		return err
	}
	s.listeners = append(s.listeners, l)
	if perm == 0 {
		return nil
	}
	return os.Chmod(path, perm)
}

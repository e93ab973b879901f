package server

import (
	"crypto/tls"
	"crypto/x509"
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
		secure, err := loadTLS(settings.TLS)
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

func loadTLS(settings config.TLS) (*tls.Config, error) {
	if settings.CertFile == "" || settings.KeyFile == "" {
		return nil, errors.New("--tls-port needs --tls-cert-file and --tls-key-file")
	}
	certificate, err := tls.LoadX509KeyPair(settings.CertFile, settings.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert-file and --tls-key-file: %w", err)
	}
	secure := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	switch settings.AuthClients {
	case "no":
		return secure, nil
	case "optional":
		secure.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		secure.ClientAuth = tls.RequireAndVerifyClientCert
	}
	if settings.CACertFile == "" {
		return nil, errors.New("checking client certificates needs --tls-ca-cert-file; to do without them, set --tls-auth-clients no")
	}
	authorities, err := os.ReadFile(settings.CACertFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca-cert-file: %w", err)
	}
	if secure.ClientCAs = x509.NewCertPool(); !secure.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("--tls-ca-cert-file: %s holds no PEM certificate", settings.CACertFile)
	}
	return secure, nil
}

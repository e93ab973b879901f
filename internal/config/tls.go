package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
)

// Load reads the certificates, and returns the configuration for a server.
func (t TLS) Load() (*tls.Config, error) {
	if t.CertFile == "" || t.KeyFile == "" {
		return nil, errors.New("TLS needs --tls-cert-file and --tls-key-file")
	}
	certificate, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert-file and --tls-key-file: %w", err)
	}
	secure := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	switch t.AuthClients {
	case "no":
		return secure, nil
	case "optional":
		secure.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		secure.ClientAuth = tls.RequireAndVerifyClientCert
	}
	if t.CACertFile == "" {
		return nil, errors.New("checking client certificates needs --tls-ca-cert-file; to do without them, set --tls-auth-clients no")
	}
	authorities, err := os.ReadFile(t.CACertFile)
	if err != nil {
		return nil, fmt.Errorf("--tls-ca-cert-file: %w", err)
	}
	if secure.ClientCAs = x509.NewCertPool(); !secure.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("--tls-ca-cert-file: %s holds no PEM certificate", t.CACertFile)
	}
	return secure, nil
}

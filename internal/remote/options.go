package remote

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// Options say how to reach a server.
type Options struct {
	// Addr is HOST:PORT, or a redis://, rediss:// or unix:// URL.
	Addr string
	// Password outranks the one in a URL, which outranks FallbackPassword.
	Password string
	// FallbackPassword may be meant for another server, so it is no error if
	// this one has no password.
	FallbackPassword string

	TLS                   bool
	CACert, Cert, KeyFile string

	// Timeout is the longest wait for the server to take or give a byte; 0 is for ever.
	Timeout time.Duration
}

// Flags declares the flags that every tool shares, and reads the environment.
func Flags(flags *flag.FlagSet, timeout time.Duration) *Options {
	// No password may be a flag's default, which the usage message prints.
	o := &Options{FallbackPassword: cmp.Or(os.Getenv("SKETCHDB_REQUIREPASS"), os.Getenv("REDISCLI_AUTH"))}
	flags.StringVar(&o.Addr, "addr", "127.0.0.1:"+cmp.Or(os.Getenv("SKETCHDB_PORT"), "6379"),
		"the server's `HOST:PORT`, or a redis://, rediss:// or unix:// URL")
	flags.StringVar(&o.Password, "password", "", "the server's `password`; also SKETCHDB_REQUIREPASS or REDISCLI_AUTH")
	flags.BoolVar(&o.TLS, "tls", false, "connect with TLS; --cacert, --cert and --key-file imply it")
	flags.StringVar(&o.CACert, "cacert", "", "trust the authorities in this PEM `file`, not the system's")
	flags.StringVar(&o.Cert, "cert", "", "the client's certificate, a PEM `file`")
	flags.StringVar(&o.KeyFile, "key-file", "", "the certificate's private key, a PEM `file`")
	flags.DurationVar(&o.Timeout, "timeout", timeout, "give up on a server that is silent for this long")
	return o
}

// At returns options for another node of the same cluster, with the password and
// TLS that the address may have given. For "" it returns o.
func (o *Options) At(address string) *Options {
	if address == "" {
		return o
	}
	other := *o
	if e, err := parseAddress(o.Addr); err == nil {
		other.Password, other.TLS = cmp.Or(o.Password, e.password), o.TLS || e.tls
	}
	other.Addr = address
	return &other
}

// endpoint is what an address says.
type endpoint struct {
	network, address string
	user, password   string
	db               int
	tls              bool
}

// errAddress does not quote the address, which may hold a password.
var errAddress = errors.New("the address must be HOST:PORT, redis[s]://[[USER]:PASSWORD@]HOST[:PORT][/DB] or unix:///PATH[?db=DB]; " +
	"percent-encode special characters in a password")

func parseAddress(addr string) (endpoint, error) {
	if !strings.Contains(addr, "://") {
		_, port, err := net.SplitHostPort(addr)
		if _, badPort := strconv.ParseUint(port, 10, 16); err != nil || badPort != nil || strings.Contains(addr, "@") {
			return endpoint{}, errAddress
		}
		return endpoint{network: "tcp", address: addr}, nil
	}
	u, err := url.Parse(addr)
	if err != nil || u.Fragment != "" {
		return endpoint{}, errAddress
	}
	query := u.Query()
	db := query.Get("db")
	query.Del("db")
	var e endpoint
	switch {
	case len(query) > 0:
		return endpoint{}, errAddress
	case u.Scheme == "unix" && u.Host == "" && u.Path != "":
		e = endpoint{network: "unix", address: u.Path}
	case (u.Scheme == "redis" || u.Scheme == "rediss") && u.Hostname() != "":
		e = endpoint{network: "tcp", address: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "6379")), tls: u.Scheme == "rediss"}
		db = cmp.Or(strings.TrimPrefix(u.Path, "/"), db)
	default:
		return endpoint{}, errAddress
	}
	if e.db, err = strconv.Atoi(cmp.Or(db, "0")); err != nil || e.db < 0 {
		return endpoint{}, errAddress
	}
	if password, ok := u.User.Password(); ok {
		e.user, e.password = u.User.Username(), password
	} else {
		e.password = u.User.Username() // as redis-cli reads it
	}
	return e, nil
}

// Database returns the database that the address names, if it names one.
func (o *Options) Database() (db int, named bool) {
	e, err := parseAddress(o.Addr)
	u, notURL := url.Parse(o.Addr)
	if err != nil || notURL != nil {
		return 0, false
	}
	return e.db, u.Query().Get("db") != "" || e.network == "tcp" && len(u.Path) > 1
}

// tlsConfig returns nil for a plain connection.
func (o *Options) tlsConfig(e endpoint) (*tls.Config, error) {
	if !e.tls && !o.TLS && o.CACert == "" && o.Cert == "" && o.KeyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.CACert != "" {
		pem, err := os.ReadFile(o.CACert)
		if err != nil {
			return nil, fmt.Errorf("--cacert: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--cacert: %s holds no PEM certificate", o.CACert)
		}
	}
	if (o.Cert == "") != (o.KeyFile == "") {
		return nil, errors.New("--cert and --key-file go together")
	}
	if o.Cert != "" {
		pair, err := tls.LoadX509KeyPair(o.Cert, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("--cert and --key-file: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

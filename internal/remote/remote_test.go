package remote

import (
	"bufio"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestParseAddress(t *testing.T) {
	for addr, want := range map[string]endpoint{
		"[::1]:7000":             {network: "tcp", address: "[::1]:7000"},
		"redis://secret@h":       {network: "tcp", address: "h:6379", password: "secret"},
		"rediss://u:a%2Fb@h:1/3": {network: "tcp", address: "h:1", user: "u", password: "a/b", db: 3, tls: true},
		"unix:///run/s?db=2":     {network: "unix", address: "/run/s", db: 2},
	} {
		if got, err := parseAddress(addr); err != nil || got != want {
			t.Errorf("%s = %+v, %v", addr, got, err)
		}
	}
	for _, addr := range []string{"", "h", "secret@h:1", "http://h", "redis://:sec/ret@h", "redis://h/x", "redis://h?tls=1", "unix://s"} {
		if _, err := parseAddress(addr); !errors.Is(err, errAddress) {
			t.Errorf("%s: %v", addr, err)
		}
	}
}

// canned serves the same bytes to every client, whatever it sends.
func canned(t *testing.T, config *tls.Config, replies string) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if config != nil {
		l = tls.NewListener(l, config)
	}
	t.Cleanup(func() { l.Close() })
	go func() {
		for c, err := l.Accept(); err == nil; c, err = l.Accept() {
			_, _ = io.WriteString(c, replies)
			_, _ = io.Copy(io.Discard, c)
			c.Close()
		}
	}()
	return l.Addr().String()
}

func TestPipelineOverTLS(t *testing.T) {
	issuer := httptest.NewTLSServer(nil)
	issuer.Close()
	addr := canned(t, &tls.Config{Certificates: issuer.TLS.Certificates}, "-NOAUTH no\r\n*3\r\n:7\r\n$2\r\nhi\r\n$-1\r\n")
	o := &Options{Addr: "rediss://" + addr, Timeout: time.Minute}
	if _, err := Dial(t.Context(), o); err == nil {
		t.Fatal("trusted an unknown authority")
	}
	o.CACert = filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(o.CACert, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Dial(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	c.Send("ONE")
	c.Send("TWO")
	if _, err := c.Receive(); !errors.Is(err, Error("NOAUTH no")) {
		t.Errorf("first reply: %v", err)
	}
	if r, err := c.Receive(); err != nil || len(r.Elems) != 3 || r.Elems[0].Int != 7 || string(r.Elems[1].Bytes) != "hi" || !r.Elems[2].Null {
		t.Errorf("second reply: %+v, %v", r, err)
	}
}

func TestDialFailures(t *testing.T) {
	addr := canned(t, nil, "-ERR unknown command 'AUTH', with args beginning with: 'secret'\r\n")
	if _, err := Dial(t.Context(), &Options{Addr: addr, Password: "secret"}); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("an echoed password: %v", err)
	}
	_, err := Dial(t.Context(), &Options{Addr: canned(t, nil, ""), Password: "secret", Timeout: 50 * time.Millisecond})
	if timeout, ok := errors.AsType[net.Error](err); !ok || !timeout.Timeout() {
		t.Errorf("a silent server: %v", err)
	}
}

func FuzzReply(f *testing.F) {
	for _, seed := range []string{"+OK\r\n", "$2\r\nhi\r\n", "$9223372036854775807\r\nx", "*9223372036854775807\r\n", "*1\r\n-ERR\r\n", "\r\n", "$-2\r\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		r, err := readReply(bufio.NewReader(strings.NewReader(s)), 0)
		if errors.Is(err, io.EOF) || err == nil && len(r.Bytes)+len(r.Elems) > len(s) {
			t.Fatalf("%+v, %v", r, err)
		}
	})
}

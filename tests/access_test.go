package tests

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func dialOn(t *testing.T, network, address string) conn {
	t.Helper()
	socket, err := net.DialTimeout(network, address, harness.Patience)
	check(t, err)
	t.Cleanup(func() { socket.Close() })
	return conn{harness.NewClient(socket), t}
}

func TestAuthMatchesRedis(t *testing.T) {
	t.Parallel()
	// Each script has a connection of its own.
	scripts := []string{
		"PING; GET k; SET k v; GET; NOSUCH a; SELECT 1; CLIENT GETNAME; INFO nothing; HELLO; HELLO 3; HELLO 4; QUIT",
		"AUTH; AUTH a b c; AUTH wrong; AUTH ''; AUTH secre; AUTH secrets; AUTH SECRET; GET k; AUTH secret; GET k; AUTH wrong; GET k",
		"AUTH other secret; AUTH DEFAULT secret; AUTH default wrong; GET k; AUTH default secret; GET k",
		"HELLO 3 AUTH; HELLO 3 AUTH default; HELLO 3 AUTH default wrong; HELLO 3 AUTH other secret; HELLO 4 AUTH default secret; GET k",
		"HELLO 3 SETNAME early; HELLO 3 AUTH default secret SETNAME me; GET k; CLIENT GETNAME; HELLO 2; GET k",
		"hello 2 auth default secret; CONFIG GET requirepass; CONFIG SET requirepass changed; GET k; AUTH secret; AUTH changed",
		"GET k; AUTH changed; CONFIG SET requirepass ''; AUTH changed",
		"GET k",
	}
	for _, flags := range [][]string{{"--requirepass", "secret"}, nil} {
		redis, ours := harness.Redis70(t, flags...), inMemory(t, flags...)
		for _, script := range scripts {
			theirs, c := dial(t, redis), dial(t, ours)
			for line := range strings.SplitSeq(script, "; ") {
				want, got := marked(theirs, "@differs:server-identity", c.split(line)), marked(c, "@differs:server-identity", c.split(line))
				if got.String() != want.String() {
					t.Errorf("%v: %s\n   Redis: %v\nSketchDB: %v", flags, line, want, got)
				}
			}
		}
	}
}

func TestPasswordsAreNeverShown(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, "--requirepass", "hunter-first")
	c := dial(t, s)
	var shown strings.Builder
	for _, line := range []string{
		"AUTH hunter-wrong", "HELLO 3 AUTH default hunter-wrong", "AUTH hunter-first", "HELLO 3 AUTH default hunter-first",
		"CONFIG SET requirepass hunter-second", "SET k v", "SAVE", "INFO everything", "CLIENT LIST",
	} {
		shown.WriteString(c.do(c.split(line)...).String())
	}
	c.expect("AUTH hunter-second => +OK")
	check(t, s.Stop())
	if text := shown.String() + s.Log(); strings.Contains(text, "hunter") {
		t.Errorf("a password is in a reply or the log:\n%s", text)
	}
	if found := findText(t, s.Dir(), "hunter"); len(found) > 0 {
		t.Errorf("a password is in %v", found)
	}
}

func TestUnixSocket(t *testing.T) {
	t.Parallel()
	// t.TempDir can be too long for a socket's name.
	dir, err := os.MkdirTemp("", "sock")
	check(t, err)
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "s")
	s := inMemory(t, "--unixsocket", path, "--unixsocketperm", "660", "--requirepass", "secret")
	for range 2 {
		dialOn(t, "unix", path).expect("PING => -NOAUTH Authentication required.\nAUTH secret\nPFADD k a b\nPFCOUNT k => :2")
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o660 {
			t.Errorf("the socket is %v, %v; want mode 660", info, err)
		}
		s.Kill() // leaves the socket's file behind
		check(t, s.Start())
	}
	check(t, s.Stop())
	if _, err := os.Stat(path); err == nil {
		t.Error("the socket outlived a clean stop")
	}
}

// issue makes a certificate for loopback, or an authority if there is no issuer.
func issue(t *testing.T, name string, issuer *tls.Certificate) *tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: issuer == nil, BasicConstraintsValid: true,
	}
	if issuer == nil {
		issuer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.Leaf, key.Public(), issuer.PrivateKey)
	check(t, err)
	leaf, err := x509.ParseCertificate(der)
	check(t, err)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

func pemFile(t *testing.T, kind string, der []byte) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

func TestTLS(t *testing.T) {
	t.Parallel()
	authority := issue(t, "authority", nil)
	server := issue(t, "server", authority)
	key, err := x509.MarshalPKCS8PrivateKey(server.PrivateKey)
	check(t, err)
	files := []string{
		"--tls-cert-file", pemFile(t, "CERTIFICATE", server.Leaf.Raw), "--tls-key-file", pemFile(t, "PRIVATE KEY", key),
		"--tls-ca-cert-file", pemFile(t, "CERTIFICATE", authority.Leaf.Raw),
	}
	roots := x509.NewCertPool()
	roots.AddCert(authority.Leaf)
	clients := map[string]*tls.Certificate{
		"trusted": issue(t, "client", authority), "stranger": issue(t, "client", issue(t, "another authority", nil)), "anonymous": {},
	}
	for mode, served := range map[string]string{"": "trusted", "yes": "trusted", "optional": "trusted anonymous", "no": "trusted anonymous stranger"} {
		port, err := harness.FreePort()
		check(t, err)
		flags, address := with(files, "--tls-port", itoa(port)), "127.0.0.1:"+itoa(port)
		if mode != "" {
			flags = append(flags, "--tls-auth-clients", mode)
		}
		s := inMemory(t, flags...)
		dialOn(t, "tcp", address) // a handshake that never starts must hold up no other
		if r, err := dialOn(t, "tcp", address).Do("SET", "clear", "text"); err == nil && !r.IsError() {
			t.Errorf("clear text on the TLS port got %v", r)
		}
		for name, certificate := range clients {
			socket, err := net.Dial("tcp", address)
			check(t, err)
			c := conn{harness.NewClient(tls.Client(socket, &tls.Config{
				RootCAs: roots, ServerName: "127.0.0.1",
				GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return certificate, nil },
			})), t}
			_, err = c.Do("PING")
			if want := strings.Contains(served, name); (err == nil) != want {
				t.Errorf("tls-auth-clients %q, %s client: error %v, want served = %t", mode, name, err, want)
			} else if want {
				value := noise(1, 1<<20)
				if c.ok("SET", "k", value); c.run("GET k").Text != value {
					t.Error("a large value changed over TLS")
				}
			}
			c.Close()
		}
		dial(t, s).expect(`KEYS * => *[$"k"]`)
	}
}

package bus

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type testBus struct {
	*Bus
	address string
	handled atomic.Int64
}

// open starts a bus that echoes requests, unless o has a handler.
func open(t *testing.T, o Options) *testBus {
	b := new(testBus)
	if o.Log = slog.New(slog.DiscardHandler); o.Listen == nil {
		o.Listen = []string{"127.0.0.1:0"}
	}
	if o.Handle == nil {
		o.Handle = func(request []byte) ([]byte, error) {
			switch b.handled.Add(1); string(request) {
			case "fail":
				return nil, errors.New("as asked")
			case "panic":
				panic("as asked")
			}
			return request, nil
		}
	}
	var err error
	b.Bus, err = Open(o)
	check(t, err)
	t.Cleanup(func() { b.Close() })
	b.address = b.listeners[0].Addr().String()
	return b
}

func (b *testBus) expectEcho(t *testing.T, to *testBus, request []byte) {
	t.Helper()
	if reply, err := b.Call(t.Context(), to.address, request); err != nil || !bytes.Equal(reply, request) {
		t.Errorf("%d bytes came back as %d: %v", len(request), len(reply), err)
	}
}

func (b *testBus) expectError(ctx context.Context, t *testing.T, address, request, want string) {
	t.Helper()
	if _, err := b.Call(ctx, address, []byte(request)); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func connect(t *testing.T, b *testBus) net.Conn {
	conn, err := net.Dial("tcp", b.address)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	_, err = read(conn, len(greeting)+nonceSize)
	check(t, err)
	return conn
}

func expectClosed(t *testing.T, conn net.Conn) {
	t.Helper()
	if n, err := io.Copy(io.Discard, conn); n > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection got %d more bytes, and %v", n, err)
	}
}

func TestCall(t *testing.T) {
	a, b := open(t, Options{Secret: "s"}), open(t, Options{Secret: "s"})
	for _, size := range []int{0, 1, 3 << 20} {
		a.expectEcho(t, b, bytes.Repeat([]byte{7}, size))
	}
	a.expectError(t.Context(), t, b.address, "fail", "as asked")
	a.expectError(t.Context(), t, b.address, "panic", "EOF")
	a.expectEcho(t, b, []byte("still there"))
	b.Close()
	a.expectEcho(t, open(t, Options{Secret: "s", Listen: []string{b.address}}), []byte("past a dead connection"))
}

func TestBurstOfCalls(t *testing.T) {
	const calls = maxStrangers + 50
	var arrived atomic.Int64
	all := make(chan struct{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	a, b := open(t, Options{}), open(t, Options{Handle: func([]byte) ([]byte, error) {
		if arrived.Add(1) == calls {
			close(all)
		}
		select {
		case <-all:
		case <-ctx.Done():
		}
		return nil, nil
	}})
	var calling sync.WaitGroup
	for range calls {
		calling.Go(func() {
			if _, err := a.Call(ctx, b.address, nil); err != nil && ctx.Err() == nil {
				t.Error(err)
				cancel()
			}
		})
	}
	calling.Wait()
}

func TestWrongSecret(t *testing.T) {
	a, b := open(t, Options{Secret: "one"}), open(t, Options{Secret: "two"})
	if a.expectError(t.Context(), t, b.address, "x", "--cluster-secret"); b.handled.Load() != 0 {
		t.Error("the request was handled")
	}
	// A listener must prove itself too, and the dialer's own proof will not do.
	ours, theirs := net.Pipe()
	defer ours.Close()
	go func() {
		_, _ = theirs.Write(append([]byte(greeting), newNonce()...))
		answer, _ := read(theirs, 2*nonceSize+1+len(callChannel))
		_, _ = theirs.Write(answer[nonceSize : 2*nonceSize])
	}()
	if err := introduce(ours, "one", callChannel); !errors.Is(err, errSecret) {
		t.Errorf("a listener without the secret: %v", err)
	}
}

func TestStrangers(t *testing.T) {
	t.Parallel()
	a, b := open(t, Options{Secret: "s"}), open(t, Options{Secret: "s"})
	talker := connect(t, b)
	_, _ = talker.Write(bytes.Repeat([]byte{0xff}, 1<<20)) // it may be cut off midway
	expectClosed(t, talker)

	var silent []net.Conn
	for range maxStrangers + 10 {
		silent = append(silent, connect(t, b))
	}
	b.mu.Lock()
	held := len(b.strangers)
	b.mu.Unlock()
	if a.expectEcho(t, b, []byte("a node gets in")); held > maxStrangers || b.handled.Load() != 1 {
		t.Errorf("%d strangers are held, and %d requests were handled", held, b.handled.Load())
	}
	expectClosed(t, silent[len(silent)-1])
}

// withTLS returns options whose certificate is its own authority.
func withTLS(t *testing.T) Options {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	leaf, err := x509.ParseCertificate(der)
	check(t, err)
	pool, own := x509.NewCertPool(), []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}
	pool.AddCert(leaf)
	return Options{
		ServerTLS: &tls.Config{Certificates: own, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert},
		ClientTLS: &tls.Config{Certificates: own, RootCAs: pool},
	}
}

func TestTLS(t *testing.T) {
	o, other := withTLS(t), withTLS(t)
	a, b, plain := open(t, o), open(t, o), open(t, Options{})
	a.expectEcho(t, b, make([]byte, 100_000))
	a.expectError(t.Context(), t, plain.address, "x", "--tls-cluster")
	a.expectError(t.Context(), t, open(t, other).address, "x", "certificate")
	other.ClientTLS.RootCAs = o.ClientTLS.RootCAs
	open(t, other).expectError(t.Context(), t, b.address, "x", "")
	o.Secret = "another"
	open(t, o).expectError(t.Context(), t, b.address, "x", "--cluster-secret")
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	if plain.expectError(ctx, t, b.address, "x", "--tls-cluster"); b.handled.Load() != 1 {
		t.Errorf("%d requests were handled, not 1", b.handled.Load())
	}
}

func TestRaftReachesOnlyItsGroup(t *testing.T) {
	a, b := open(t, Options{}), open(t, Options{})
	listener := b.Raft("one")
	outsider, err := a.Raft("two").Dial(raft.ServerAddress(b.address), time.Minute)
	check(t, err)
	defer outsider.Close()
	check(t, outsider.SetDeadline(time.Now().Add(time.Minute)))
	expectClosed(t, outsider)
	member, err := a.Raft("one").Dial(raft.ServerAddress(b.address), time.Minute)
	check(t, err)
	defer member.Close()
	accepted, err := listener.Accept()
	check(t, err)
	defer accepted.Close()
	if accepted.RemoteAddr().String() != member.LocalAddr().String() {
		t.Error("another connection was accepted")
	}
}

func TestClose(t *testing.T) {
	entered, leave := make(chan struct{}), make(chan struct{})
	var left atomic.Bool
	a, b := open(t, Options{}), open(t, Options{Handle: func([]byte) ([]byte, error) {
		close(entered)
		<-leave
		left.Store(true)
		return nil, nil
	}})
	listener, stranger := b.Raft("one"), connect(t, b)
	go func() {
		defer close(leave)
		a.expectError(t.Context(), t, b.address, "x", b.address)
	}()
	<-entered
	if check(t, b.Close()); !left.Load() {
		t.Error("Close did not wait for the handler")
	}
	expectClosed(t, stranger)
	if _, err := listener.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("Accept after Close: %v", err)
	}
}

package tests

import (
	"io"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func (c conn) awaitClients(n int64) {
	c.t.Helper()
	eventually(c.t, itoa(n)+" clients", func() bool { return c.infoInt("clients", "connected_clients") == n })
}

func TestDefaultLimits(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		dial(t, s).expectMap("CONFIG GET proto-max-bulk-len client-query-buffer-limit timeout protected-mode",
			"proto-max-bulk-len=536870912 client-query-buffer-limit=1073741824 timeout=0 protected-mode=yes")
	})
	// Redis lowers this one to fit the limit on open files.
	fresh(t).expectMap("CONFIG GET maxclients", "maxclients=10000")
}

func TestMaxClients(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		first := dial(t, s)
		first.awaitClients(1)
		second, third := dial(t, s), dial(t, s)
		second.run("PING")
		third.run("PING")
		if got := dial(t, s).untilClosed(); got != "-ERR max number of clients reached" {
			t.Errorf("the fourth client got %q", got)
		}
		if n := first.infoInt("stats", "rejected_connections"); n != 1 {
			t.Errorf("rejected_connections = %d, want 1", n)
		}
		third.Close()
		first.awaitClients(2)
		dial(t, s).expect("PING => +PONG")
	}, "--maxclients", "3")
}

func TestTimeoutClosesIdleClientsOnly(t *testing.T) {
	t.Parallel()
	s := inMemory(t, "--timeout", "1")
	start := time.Now()
	busy, idle, halfway := dial(t, s), dial(t, s), dial(t, s)
	idle.run("PING")
	halfway.write("PING\r\n*2\r\n$3\r\nGET")
	_, err := halfway.Read()
	check(t, err)
	busy.awaitClients(1)
	if got := idle.untilClosed() + halfway.untilClosed(); got != "" || time.Since(start) < time.Second {
		t.Errorf("closed after %v with %q; want silence, after a second", time.Since(start), got)
	}
}

func TestTimeoutSparesAClientThatIsReading(t *testing.T) {
	t.Parallel()
	const size, sip = 48 << 20, 256 << 10
	s := inMemory(t)
	c := dial(t, s)
	c.expect("SETRANGE large " + itoa(size-1) + " x\nCONFIG SET timeout 2")
	socket, err := net.Dial("tcp", s.Addr())
	check(t, err)
	defer socket.Close()
	_, err = io.WriteString(socket, "GET large\r\n")
	check(t, err)
	_, err = io.CopyN(io.Discard, socket, sip)
	check(t, err)
	// The reader dawdles until a client that came after it has been closed.
	idle, closed, left := dial(t, s), make(chan struct{}), int64(size-sip)
	go func() { defer close(closed); idle.untilClosed() }()
	for pace := time.Tick(50 * time.Millisecond); left > 0; left -= sip {
		select {
		case <-pace:
		case <-closed:
		}
		_, err = io.CopyN(io.Discard, socket, sip)
		check(t, err)
	}
	<-closed
}

// Each refusal comes on the header alone.
func TestLimitsBeforeAuth(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		for input, want := range map[string]string{"*11\r\n": "multibulk", "*2\r\n$4\r\nAUTH\r\n$16385\r\n": "bulk"} {
			c := dial(t, s)
			c.write(input)
			if got := c.untilClosed(); got != "-ERR Protocol error: unauthenticated "+want+" length" {
				t.Errorf("%q got %q", input, got)
			}
		}
		c := dial(t, s)
		if r := c.do(with(elements("k", 0, 8), "DEL", strings.Repeat("k", 16<<10))...); !strings.HasPrefix(r.Text, "NOAUTH") {
			t.Errorf("a command at the limits got %v", r)
		}
		// The limits lift within the pipeline that authenticates.
		c.Queue("AUTH", "secret")
		c.Queue(with(elements("k", 0, 100), "DEL", strings.Repeat("k", 20<<10))...)
		c.flush()
	}, "--requirepass", "secret")
}

func TestArgumentLimit(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		c := dial(t, s)
		c.ok("SET", "k", strings.Repeat("x", 1<<20))
		c.write("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$1048577\r\n")
		if got := c.untilClosed(); got != "-ERR Protocol error: invalid bulk length" {
			t.Errorf("got %q", got)
		}
	}, "--proto-max-bulk-len", "1mb")
}

func TestRequestLimit(t *testing.T) {
	t.Parallel()
	s := inMemory(t, "--client-query-buffer-limit", "1mb")
	c := dial(t, s)
	// The limit is on one request, not on a pipeline.
	for range 8 {
		c.Queue("SET", "k", strings.Repeat("x", 900<<10))
	}
	c.flush()
	for _, args := range [][]string{{"SET", "big", strings.Repeat("x", 2<<20)}, with(elements("u", 0, 200_000), "PFADD", "big")} {
		over := dial(t, s)
		_, _ = over.Write(harness.AppendCommand(nil, args...)) // the server may hang up first
		if got := over.untilClosed(); got != "" && !strings.HasPrefix(got, "-ERR") {
			t.Errorf("%s of 2 MiB got %q", args[0], got)
		}
	}
	c.expect("EXISTS big => :0")
}

// expectPeakUnder asks the operating system. The race detector multiplies memory.
func expectPeakUnder(t *testing.T, s *harness.Server, limit int64) {
	t.Helper()
	if runtime.GOOS != "linux" || harness.Race() {
		return
	}
	peak, err := s.PeakResident()
	check(t, err)
	if peak > limit {
		t.Errorf("the server peaked at %d MiB, want at most %d", peak>>20, limit>>20)
	}
}

func TestClientThatNeverReads(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	c := dial(t, s)
	c.ok("SET", "k", strings.Repeat("x", 1<<20))
	socket, err := net.Dial("tcp", s.Addr())
	check(t, err)
	defer socket.Close()
	// It asks for gigabytes, and sends until the server stops listening.
	requests, sent := []byte(strings.Repeat(frame("GET", "k"), 50_000)), 0
	for ; err == nil; sent += len(requests) {
		if sent > 512<<20 {
			t.Fatal("the server took 512 MiB from a client that reads nothing")
		}
		check(t, socket.SetWriteDeadline(time.Now().Add(500*time.Millisecond)))
		_, err = socket.Write(requests)
	}
	c.expect("SET k small => +OK\nPFADD other a => :1\nFLUSHALL => +OK")
	expectPeakUnder(t, s, 320<<20)
	socket.Close()
	c.awaitClients(1)
}

func TestHalfOfAHugeCommand(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	var stalled []conn
	for range 10 {
		for _, head := range []string{"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$500000000\r\n", "*100000000\r\n$5\r\nPFADD\r\n$1\r\nk\r\n"} {
			c := dial(t, s)
			c.write("PING\r\n" + head + strings.Repeat("$8\r\n12345678\r\n", 20_000))
			_, err := c.Read()
			check(t, err)
			stalled = append(stalled, c)
		}
	}
	c := dial(t, s)
	c.expect("PFADD k a => :1")
	for _, half := range stalled {
		half.Close()
	}
	c.awaitClients(1)
	c.expect("PFCOUNT k => :1")
	expectPeakUnder(t, s, 100<<20)
}

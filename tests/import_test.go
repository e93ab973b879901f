package tests

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// liveInput is the standard input of a running tool.
type liveInput struct {
	io.WriteCloser
	t *testing.T
}

func (f *fileTool) live() liveInput {
	f.t.Helper()
	stdin, err := f.StdinPipe()
	check(f.t, err)
	check(f.t, f.Start())
	return liveInput{stdin, f.t}
}

func (in liveInput) write(text string) {
	in.t.Helper()
	_, err := io.WriteString(in, text)
	check(in.t, err)
}

// The counts are large enough to be estimates, which only the same sketch repeats.
func TestImportAgreesWithCount(t *testing.T) {
	t.Parallel()
	const start, rows = 1792792800, 40_000 // midnight in Berlin, the day before its clocks go back
	random, text := rand.New(rand.NewPCG(1, 2)), []byte("user,time,plan\n")
	for i := range rows {
		plan := [...]string{"", "free", "free", "free", "free", "free", "free", "paid"}[random.IntN(8)]
		text = fmt.Appendf(text, "u%d,%d,%s\n", i%35_000, start+random.IntN(2*24)*3600+random.IntN(20), plan)
	}
	path, s := eventFile(t, string(text)), inMemory(t)
	c := dial(t, s)
	var dumps []string
	for range 2 {
		out := newFileTool(t, "import", path, "--key", "k", "--by", "plan", "--addr", s.Addr()).ends(0)
		expectPrinted(t, out, "Rows: 40000 imported, 0 bad\n")
		dumps = append(dumps, c.run("DUMP k:free").Text)
	}
	if c.expect("DBSIZE => :3"); dumps[0] != dumps[1] {
		t.Error("a second import changed a key")
	}
	for _, step := range []string{"1h", "1d", "1y"} {
		var queried []int64
		for _, key := range []string{"k:", "k:free", "k:paid"} {
			queried = append(queried, counts(c.run("PFQUERY 2026-10-24 + TZ Europe/Berlin STEP "+step+" KEYS 1 "+key))...)
		}
		if counted := countColumn(t, path, "--by", "plan", "--tz", "Europe/Berlin", "--step", step); !slices.Equal(counted, queried) {
			t.Errorf("by %s count gives %v, and PFQUERY %v", step, counted, queried)
		}
	}
}

func TestImportKeepsEverySecondApart(t *testing.T) {
	t.Parallel()
	s := inMemory(t, "--window-bucket", "1s")
	piped(t, "user,time\na,1700000000\nb,1700000001\nc,1700000000\nd,1700000003\ne,1700000000\n", "import --key k --addr "+s.Addr()).ends(0)
	if got := counts(dial(t, s).run("PFQUERY - + KEYS 1 k STEP 1s")); !slices.Equal(got, []int64{3, 1, 0, 1}) {
		t.Errorf("the seconds count %v", got)
	}
}

// Each row is a command, so a batch takes several pipelines.
func TestImportFillsSparseStreams(t *testing.T) {
	t.Parallel()
	const streams, rows = 1000, 30_000
	s, text := inMemory(t), []byte("user,time,page\n")
	for i := range rows {
		text = fmt.Appendf(text, "u%d,%d,%d\n", i, 1700000000+i, i%streams)
	}
	out := newFileTool(t, "import", eventFile(t, string(text)), "--key", "k", "--by", "page", "--addr", s.Addr()).ends(0)
	expectPrinted(t, out, "Rows: 30000 imported, 0 bad\n")
	dial(t, s).expect("DBSIZE => :1000\nPFCOUNT k:0 => :30\nPFCOUNT k:999 => :30")
}

func TestImportFollowsALiveInput(t *testing.T) {
	t.Parallel()
	follow := func(t *testing.T) (*fileTool, *harness.Server) {
		s := inMemory(t)
		c, tool := dial(t, s), newFileTool(t, "import", "--key", "k", "--addr", s.Addr())
		feed := tool.live()
		for i := range int64(3) {
			feed.write(fmt.Sprintf(`{"user":"u%d","time":"2026-01-01T00:00:00Z"}`+"\n", i))
			eventually(t, "the row to arrive", func() bool { return c.run("PFCOUNT k").Int == i+1 })
		}
		return tool, s
	}
	t.Run("interrupted", func(t *testing.T) {
		t.Parallel()
		tool, _ := follow(t)
		check(t, tool.Process.Signal(os.Interrupt))
		expectPrinted(t, tool.ends(1, "interrupt"), "Rows: 3 imported, 0 bad\n")
	})
	t.Run("server stops", func(t *testing.T) {
		t.Parallel()
		tool, s := follow(t)
		check(t, s.Stop())
		tool.ends(1, "lost the connection", "safe to run again")
	})
}

func TestImportCountsHeldRows(t *testing.T) {
	t.Parallel()
	const unclear = "user,date\na,01/02/2026\nb,02/03/2026\n"
	s := inMemory(t)
	out := piped(t, unclear, "import --key k --addr "+s.Addr()).ends(1, "nothing was imported", "--time-format dmy")
	expectPrinted(t, out, "Rows: 0 imported, 0 bad, 2 held (unclear times)\n")

	c, tool := dial(t, s), newFileTool(t, "import", "--key", "k", "--addr", s.Addr())
	notices, stderr, err := os.Pipe()
	check(t, err)
	defer notices.Close()
	tool.Stderr = stderr
	tool.live().write(unclear)
	check(t, stderr.Close())
	for lines := bufio.NewScanner(notices); !strings.Contains(lines.Text(), "holding rows"); {
		if !lines.Scan() {
			t.Fatal("the rows were not held")
		}
	}
	check(t, tool.Process.Signal(os.Interrupt))
	expectPrinted(t, tool.ends(1), "Rows: 0 imported, 0 bad, 2 held (unclear times)\n")
	c.expect("DBSIZE => :0")
}

func TestImportReportsRefusals(t *testing.T) {
	t.Parallel()
	const input = "user,time,plan\na,2020-06-01,free\nb,2020-06-01,paid\nc,2020-06-01,paid\nd,2020-01-01,free\n"
	s := inMemory(t)
	c, run := dial(t, s), "import --addr "+s.Addr()
	c.expect("SET k:paid text\nPFRESERVE k:free KEEP 1m 1d")
	out := piped(t, input, run+" --key k --by plan").ends(1,
		`standard input:3: 2 rows refused by "k:paid": WRONGTYPE`, `standard input:5: 1 row refused by "k:free"`, "older than every tier", "refused 3 rows")
	expectPrinted(t, out, "Rows: 1 imported, 0 bad, 1 refused (ERR), 2 refused (WRONGTYPE)\n")
	// With more rows, some might not have been sent when the refusal stops the run.
	out = piped(t, "user,time\na,2020-06-01\n", run+" --key k:paid").ends(1, "stopped", "WRONGTYPE")
	expectPrinted(t, out, "Rows: 0 imported, 0 bad, 1 refused (WRONGTYPE)\n")
	expectPrinted(t, piped(t, input+",2020-06-01,free\n", run+" --key good").ends(2, "standard input:6: "), "Rows: 4 imported, 1 bad\n")

	piped(t, input, run).ends(1, "--key")
	piped(t, "a\nb\n", run+" --key none").ends(1, "no times")
	piped(t, "user,plan\na,free\n", run+" --key none").ends(1, "--time")
	piped(t, input, run+" --key none - absent.csv").ends(1, "absent.csv")
	c.run("CONFIG SET requirepass sesame")
	piped(t, input, run+" --key none").ends(1, "NOAUTH", "--password")
	piped(t, input, run+" --key good --password sesame").ends(0)
	c.expect("EXISTS none => :0")
}

// scriptedServer answers each PFADDAT with what reply returns, or hangs up if that is empty.
func scriptedServer(t *testing.T, reply func(n int) string) (addr string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		socket, err := listener.Accept()
		if err != nil {
			return
		}
		defer socket.Close()
		for client, n := harness.NewClient(socket), 0; ; {
			command, err := client.Read()
			answer := ":0"
			if strings.Contains(command.String(), "PFADDAT") {
				answer = reply(n)
				n++
			} else if strings.Contains(command.String(), "CLUSTER") {
				answer = "-ERR This instance has cluster support disabled"
			}
			if err != nil || answer == "" {
				return
			}
			fmt.Fprint(socket, answer, "\r\n")
		}
	}()
	return listener.Addr().String()
}

func TestImportAccountsForEveryRow(t *testing.T) {
	t.Parallel()
	path := eventFile(t, "user,time\na,2020-06-01\nb,2020-06-02\nc,2020-06-02\n")
	for second, want := range map[string][2]string{
		"-MISCONF the disk is full": {"MISCONF the disk is full", "Rows: 1 imported, 0 bad, 2 refused (MISCONF)\n"},
		"":                          {"lost the connection", "Rows: 1 imported, 0 bad, 2 unconfirmed\n"},
	} {
		addr := scriptedServer(t, func(n int) string { return []string{":1", second}[n] })
		expectPrinted(t, newFileTool(t, "import", path, "--key", "k", "--addr", addr).ends(1, want[0]), want[1])
	}

	// The signal comes while rows await their replies.
	waiting, signalled := make(chan bool, 2), make(chan bool)
	tool := newFileTool(t, "import", path, "-", "--key", "k", "--addr", scriptedServer(t, func(int) string {
		waiting <- true
		<-signalled
		return ":1"
	}))
	tool.live()
	eventually(t, "the first command", func() bool { return len(waiting) > 0 })
	check(t, tool.Process.Signal(os.Interrupt))
	close(signalled)
	expectPrinted(t, tool.ends(1, "interrupt"), "Rows: 3 imported, 0 bad\n")
}

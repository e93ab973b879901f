package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func TestLiveInput(t *testing.T) {
	// Each write must bring its event while the pipe stays open and silent.
	for name, steps := range map[string][][2]string{
		"CSV":           {{"user,time\na,2026-12-01\n", "a"}, {"b,2026-12-01\n", "b"}},
		"log":           {{`::1 - - [17/May/2015:10:05:03 +0000] "GET / HTTP/1.1" 200 1` + "\n", "::1"}},
		"JSON":          {{`{"id":"a","ts":1797843600}` + "\r", "a"}, {"\n" + `{"id":"b","ts":1797843600}` + "\n", "b"}},
		"list":          {{"a\n", "a"}, {"b\n", "b"}},
		"open quote":    {{"user,time\na,2026-12-01\n", "a"}, {"\"x,2026-12-01\nb,2026-12-01\n", "b"}},
		"order unknown": {{"user,time\na,03/03/2026\n", "a"}, {"b,04/03/2026\nc,13/03/2026\n", "b"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r, w := io.Pipe()
			defer w.Close()
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			ids, done := make(chan string, 8), make(chan error, 1)
			src := &source{pipe: true, open: func() io.Reader { return r }}
			o := Options{NeedTime: name != "list", BadRow: func(string, int64, error) {}}
			go func() {
				done <- read(ctx, src, o, func(batch []Event) error { ids <- string(batch[0].ID); return nil })
			}()
			for _, step := range steps {
				_, _ = io.WriteString(w, step[0])
				select {
				case id := <-ids:
					if id != step[1] {
						t.Fatalf("got %q, want %q", id, step[1])
					}
				case <-time.After(20 * time.Second):
					t.Fatalf("%q never came", step[1])
				}
			}
			cancel()
			if err := <-done; !errors.Is(err, context.Canceled) {
				t.Error(err)
			}
		})
	}
}

func TestStopInsideAQuote(t *testing.T) {
	// The failure comes after the sample, as an interrupt may.
	const rows = sampleSize / 4
	text := "user,n\n" + strings.Repeat("a,1\n", rows) + "b,\"one\ntwo,2\n"
	got, said := outcome(t, &source{open: func() io.Reader {
		return io.MultiReader(strings.NewReader(text), iotest.ErrReader(io.ErrClosedPipe))
	}}, Options{})
	if got != strings.Repeat("a ", rows)+fmt.Sprintf("!%d error", rows+2) || !strings.Contains(said, fmt.Sprint("after line ", rows+3)) {
		t.Errorf("got %d bytes ending %q; said %s", len(got), got[max(0, len(got)-40):], said)
	}
}

func TestLateDecidingRow(t *testing.T) {
	const rows = maxHeld / 100
	src := textSource("user,date\n" + strings.Repeat("a,01/02/2026\n", rows) + "b,01/13/2026\n")
	if got, said := outcome(t, src, timed); got != strings.Repeat("a@Jan2T00 ", rows)+"b@Jan13T00" {
		t.Errorf("got %.40q; said %s", got, said)
	}
	src.pipe = true
	if got, said := outcome(t, src, timed); got != "error" || !strings.Contains(said, "--time-format") {
		t.Errorf("from a pipe: got %.40q; said %s", got, said)
	}
}

func TestLongLinesAndQuotes(t *testing.T) {
	if got, _ := outcome(t, textSource("user,n\na,1\n"+strings.Repeat("x", 3*maxLine)+"\nb,2\n,3\n"), Options{}); got != "a b !3 !5" {
		t.Errorf("long line: got %.40q", got)
	}
	const rows = maxLine / 10
	got, _ := outcome(t, textSource("user,n\na,\"1\n"+strings.Repeat("b,1234567890123\n", rows)+",3\n"), Options{})
	if want := strings.Repeat("b ", rows) + fmt.Sprint("!2 !", rows+3); got != want {
		t.Errorf("long quote: got %d bytes ending %q", len(got), got[max(0, len(got)-40):])
	}
}

// Whatever a damaged line holds, it is an event or a bad row under its own number.
func TestEveryLineIsAccountedFor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for input, sample := range map[string]string{
		"access": `a.test:80 ::1 - - [17/May/2015:10:05:03 +0000] "GET /a/b HTTP/1.1" 200 1 "-" "x"`,
		"jsonl":  `{"id":"a\ud83d\ude00","ts":"17 May 2015 10:05 pm","path":[1,{"b":null}],"agent":"x"}`,
		"csv":    `a,2015-05-17T10:05:03+01:00,x`,
	} {
		const intact, lines, noise = 500, 10000, "[]{}\\ ,:-/0u\xe9\""
		text := []byte(strings.Repeat(sample+"\n", intact))
		o, marks := Options{Input: input, NeedTime: true, By: "agent"}, len(noise)
		if input == "csv" {
			o.ID, o.By, marks = "1", "3", marks-1 // two quotes would rightly join lines
		}
		for range lines - intact {
			line := []byte(sample)
			for range 2 {
				line[1+random.IntN(len(line)-1)] = noise[random.IntN(marks)]
			}
			text = append(append(text, line[:min(len(line), 1+random.IntN(2*len(line)))]...), '\n')
		}
		var seen [lines + 1]int
		o.BadRow = func(_ string, line int64, _ error) { seen[line]++ }
		err := read(t.Context(), textSource(string(text)), o, func(batch []Event) error {
			for _, e := range batch {
				seen[e.Line]++
			}
			return nil
		})
		for line, n := range seen[1:] {
			if n != 1 || err != nil {
				t.Fatalf("%s: line %d was seen %d times; %v", input, line+1, n, err)
			}
		}
	}
}

// bulk holds formats of a line, from a number and a second.
var bulk = map[string]string{
	"access": `10.0.%d.7 - - [17/May/2015:10:05:%02d +0000] "GET /blog/a.html HTTP/1.1" 200 2030 "-" "Mozilla/5.0 (X11; Linux)"`,
	"csv":    `user%d,2026-12-21T08:00:%02dZ,FR,click`,
	"quoted": `"user%d","12/21/2026 08:00:%02d","FR","a ""b"""`,
	"jsonl":  `{"id":"us\u00e9r%d","ts":"2026-12-21T08:00:%02dZ","country":"FR","n":12}`,
}

// readBulk returns a function that reads n lines, and their size.
func readBulk(tb testing.TB, name string, n int, o Options) (func(), int) {
	var text strings.Builder
	text.Grow(n * (len(bulk[name]) + 8))
	if name == "csv" || name == "quoted" {
		text.WriteString("user,time,country,event\n")
	}
	for i := range n {
		fmt.Fprintf(&text, bulk[name]+"\n", i*7919%100003, i%60)
	}
	return func() {
		events := 0
		err := read(tb.Context(), textSource(text.String()), o, func(batch []Event) error { events += len(batch); return nil })
		if err != nil || events != n {
			tb.Fatal(events, err)
		}
	}, text.Len()
}

func TestLinesDoNotAllocate(t *testing.T) {
	for name := range bulk {
		few, _ := readBulk(t, name, 5000, timed)
		many, _ := readBulk(t, name, 55000, timed)
		if extra := testing.AllocsPerRun(1, many) - testing.AllocsPerRun(1, few); extra > 500 {
			t.Errorf("%s: 50,000 more lines took %v more allocations", name, extra)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for _, name := range []string{"access", "csv", "quoted", "jsonl"} {
		for _, o := range []Options{{}, timed} {
			b.Run(fmt.Sprintf("%s/times=%v", name, o.NeedTime), func(b *testing.B) {
				const lines = 1_000_000
				run, size := readBulk(b, name, lines, o)
				b.SetBytes(int64(size))
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*lines), "ns/line")
			})
		}
	}
}

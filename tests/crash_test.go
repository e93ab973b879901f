package tests

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// crashMix is what writers send. A template's letters are drawn afresh each
// time: see crashWriter.draw. A new type adds lines here and to crashProbes.
//
// The ring keys are only ever permuted, and SWAPDB keeps its parity, so a
// stretch of commands that is lost or applied twice shows however much follows.
var crashMix = []struct {
	weight   int
	template string
}{
	{30, "RENAMENX ring{4} ring{4}"},
	{4, "SWAPDB {db} {other}"},
	{8, "SET text{2} {new}"},
	{3, "SET text{2} {new} NX EX {ttl}"},
	{3, "RENAME text{2} text{2}"},
	{2, "MOVE text{2} {other}"},
	{20, "PFADD plain{2} {new} {old}"},
	{2, "PFMERGE plain{2} plain{2}"},
	{1, "PFMERGERANGE plain{2} window{2} {time} +"},
	{2, "DEL plain{2}"},
	{30, "PFADDAT window{2} {time} {new} {old}"},
	{1, "PFMERGEAT window{2} {time} plain{2}"},
	{4, "PFDELRANGE window{2} {time} {time}"},
	{1, "COPY window{2} window{2} REPLACE"},
	{1, "RENAME window{2} window{2}"},
	{2, "EXPIRE window{2} {ttl}"},
	{1, "PERSIST window{2}"},
	{2, "PFALTER window{2} KEEP 1m 1m KEEP 2m 3m"},
	{1, "PFALTER window{2} KEEP 1m 2m KEEP 3m FOREVER"},
	{1, "PFALTER window{2} KEEP 30s FOREVER"},
	{1, "PFRESERVE window{2} KEEP 2m 2m"},
	{1, "PFMERGE window{2} window{2}"},
	{1, "DEL window{2}"},
	{6, "INCR counter"},
	{3, "CF.ADD cuckoo {old}"},
	{2, "BF.ADD bloom {new}"},
	{1, "CMS.INITBYDIM counts 16 2"},
	{2, "CMS.INCRBY counts {8} 3"},
	{1, "TOPK.RESERVE top 3 4 2 0.9"},
	{2, "TOPK.ADD top {20}"},
	{2, "TRIE.ADD trie {200}"},
	{2, "TRIE.DEL trie {200}"},
	{4, "RPUSH list {new}"},
	{4, "LPOP list 2"},
	{3, "HINCRBY hash {4} 3"},
	{3, "ZINCRBY zset 0.5 {4}"},
	{2, "SADD set {8}"},
	{2, "SREM set {8}"},
	{3, "EVAL redis.call('INCR','counter');return(redis.call('HINCRBY','hash','0',1)) 0"},
}

const (
	crashBuckets = 6
	// ttlStep is far longer than a test, so the steps left are the same on any clock.
	ttlStep = 1_000_000
)

// crashProbes read the whole state of one database.
var crashProbes = func() []string {
	probes := []string{"DBSIZE", "GET ring0", "GET ring1", "GET ring2", "GET ring3",
		"GET counter", "DUMP cuckoo", "DUMP bloom", "DUMP counts", "DUMP top", "DUMP trie",
		"LRANGE list 0 -1", "HMGET hash 0 1 2 3", "ZRANGE zset 0 -1 WITHSCORES", "SMEMBERS set",
		"PFQUERY - + MATCH window* EACH"}
	for _, n := range []string{"0", "1"} {
		probes = append(probes, "GET text"+n, "TTL text"+n, "GET plain"+n, "TTL window"+n, "PFINFO window"+n, "PFCOUNTRANGE window"+n+" - +")
		for bucket := range crashBuckets {
			probes = append(probes, fmt.Sprintf("PFCOUNTRANGE window%s %d %[2]d WITHBOUNDS", n, noon+60*bucket))
		}
	}
	return probes
}()

// A crashWriter owns two databases. Its model is the same two on a server that
// keeps nothing on disk and never crashes.
type crashWriter struct {
	db     int
	rng    *rand.Rand
	serial int
	model  conn

	sent    [][]string
	replies []harness.Reply // to the commands that were acknowledged
}

func (w *crashWriter) draw() []string {
	line := crashMix[0]
	for total, i := 0, 0; i < len(crashMix); i++ {
		if total += crashMix[i].weight; w.rng.IntN(total) < crashMix[i].weight {
			line = crashMix[i]
		}
	}
	args := strings.Fields(line.template)
	for i, arg := range args {
		prefix, field, ok := strings.Cut(strings.TrimSuffix(arg, "}"), "{")
		if !ok {
			continue
		}
		var n int
		switch field {
		case "db":
			n = w.db
		case "other":
			n = w.db + 1
		case "new":
			w.serial++
			n = w.serial
		case "old":
			n = w.serial - w.rng.IntN(20)
		case "time":
			n = noon + 60*w.rng.IntN(crashBuckets)
		case "ttl":
			n = ttlStep * (1 + w.rng.IntN(100))
		default:
			choices, _ := strconv.Atoi(field)
			n = w.rng.IntN(choices)
		}
		args[i] = prefix + itoa(n)
	}
	return args
}

// write sends pipelines until the connection breaks.
func (w *crashWriter) write(c conn, started func()) {
	defer started()
	for w.sent, w.replies = nil, nil; ; started() {
		var pipeline []byte
		for range 1 + w.rng.IntN(24) {
			args := w.draw()
			w.sent, pipeline = append(w.sent, args), harness.AppendCommand(pipeline, args...)
		}
		if _, err := c.Write(pipeline); err != nil {
			return
		}
		for len(w.replies) < len(w.sent) {
			r, err := c.Read()
			if err != nil {
				return
			}
			w.replies = append(w.replies, r)
		}
	}
}

func (w *crashWriter) probe(c conn) string {
	var out strings.Builder
	for _, db := range []int{w.db + 1, w.db} {
		c.Queue("SELECT", itoa(db))
		for _, p := range crashProbes {
			c.Queue(strings.Fields(p)...)
		}
		replies, err := c.Flush() // PFMERGE can make a plain key of a window's name
		check(c.t, err)
		for i, r := range replies[1:] {
			if strings.HasPrefix(crashProbes[i], "TTL") && r.Int > 0 {
				r.Text = itoa((r.Int + ttlStep/2) / ttlStep)
			} else if strings.HasPrefix(crashProbes[i], "PFINFO") {
				r.Text, _, _ = strings.Cut(r.String(), `$"bytes"`) // spare capacity is not stored
			} else if r.IsAggregate() {
				r.Text = r.String()
			} else if strings.HasPrefix(r.Text, "HYLL") {
				r.Text = r.Text[:8] + r.Text[16:] // without the cached count
			}
			fmt.Fprintf(&out, "db %d: %s = %s\n", db, crashProbes[i], r.Text)
		}
	}
	return out.String()
}

// verify advances the model through what was acknowledged, and then through
// the rest until it equals the recovered server.
func (w *crashWriter) verify(c conn, round int) {
	c.t.Helper()
	for _, args := range w.sent[:len(w.replies)] {
		w.model.Queue(args...)
	}
	replies, err := w.model.Flush()
	check(c.t, err)
	for i, want := range replies {
		if got := w.replies[i]; got.String() != want.String() {
			c.t.Fatalf("round %d: %s replied %v, and %v on the model", round, w.sent[i], got, want)
		}
	}
	got, acknowledged := w.probe(c), w.probe(w.model)
	for next, want := len(w.replies), acknowledged; got != want; next++ {
		if next == len(w.sent) {
			c.t.Fatalf("round %d: the state matches no prefix of %d to %d commands\nrecovered:\n%.3000q\nacknowledged:\n%.3000q",
				round, len(w.replies), len(w.sent), got, acknowledged)
		}
		w.model.do(w.sent[next]...)
		want = w.probe(w.model)
	}
}

func numberFromEnv(t *testing.T, name, otherwise string) int {
	n, err := strconv.Atoi(cmp.Or(os.Getenv(name), otherwise))
	if err != nil || n < 1 {
		t.Fatalf("%s must be a positive number", name)
	}
	return n
}

// SKETCHDB_CRASH_ROUNDS and SKETCHDB_CRASH_SEED make the run longer or different.
func TestCrashesLoseAndRepeatNothing(t *testing.T) {
	t.Parallel()
	rounds, seed := numberFromEnv(t, "SKETCHDB_CRASH_ROUNDS", "9"), uint64(numberFromEnv(t, "SKETCHDB_CRASH_SEED", "1"))
	rng := rand.New(rand.NewPCG(seed, 0))
	s, model := harness.SketchDB(t), inMemory(t)
	writers := make([]*crashWriter, 4)
	for i := range writers {
		w := &crashWriter{db: 2 + 2*i, rng: rand.New(rand.NewPCG(seed, uint64(1+i))), model: dial(t, model)}
		for _, c := range []conn{dial(t, s), w.model} {
			for _, db := range []int{w.db + 1, w.db} {
				c.expect(fmt.Sprintf("SELECT %d\nSET ring0 a%[1]d\nSET ring1 b%[1]d\nSET ring2 c%[1]d", db))
			}
		}
		writers[i] = w
	}

	acknowledged := 0
	for round := range rounds {
		c := dial(t, s)
		// A relative expiry must not start again when it is replayed.
		c.expect("SET deadline v\nEXPIRE deadline 100000")
		deadline := c.run("PEXPIRETIME deadline")

		var started, running sync.WaitGroup
		for _, w := range writers {
			c := dial(t, s)
			c.ok("SELECT", itoa(w.db))
			started.Add(1)
			running.Go(func() { defer c.Close(); w.write(c, sync.OnceFunc(started.Done)) })
		}
		started.Wait()
		// A third of the kills come with no snapshot, a third in or around the
		// first, and a third after one has been committed under load.
		if round%3 == 2 {
			saves := c.infoInt("persistence", "rdb_saves")
			c.run("BGSAVE")
			eventually(t, "a snapshot", func() bool { return c.infoInt("persistence", "rdb_saves") > saves })
		}
		for end := time.Now().Add(time.Duration(rng.Int64N(int64(50 * time.Millisecond)))); time.Now().Before(end); {
			if round%3 > 0 {
				c.do("BGSAVE") // refused while one is running
			}
			time.Sleep(min(2*time.Millisecond, time.Until(end)))
		}
		s.Kill()
		running.Wait()
		c.Close()

		s.Args = []string{"--appendfsync", []string{"everysec", "always", "no"}[rng.IntN(3)]}
		for range rng.IntN(3) {
			check(t, s.Spawn())
			time.Sleep(time.Duration(rng.Int64N(int64(40 * time.Millisecond)))) // the moment of a kill during recovery
			s.Kill()
		}
		check(t, s.Start())
		c = dial(t, s)
		c.expect("PEXPIRETIME deadline => " + deadline.String())
		for _, w := range writers {
			w.verify(c, round)
			acknowledged += len(w.replies)
		}
		c.Close()
	}
	t.Logf("%d rounds, %d commands acknowledged", rounds, acknowledged)
}

// The original add shares its batch with a large value, which makes it slow to
// write. The server is killed as soon as the duplicate has been told 0.
func TestDuplicateAddWaitsForTheOriginal(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t)
	ballast := frame("SET", "ballast", strings.Repeat("x", 2<<20))
	body, tail := ballast[:len(ballast)-2], ballast[len(ballast)-2:]
	attempt := 0
	for _, form := range []string{"PFADD %s a", "PFADDAT %s 2024-05-01 a", "PFADD %s a", "PFADDAT %s 2024-05-01 a"} {
		first, second := dial(t, s), dial(t, s)
		var key string
		// The delay grows until the duplicate only just comes second.
		delay := 50 * time.Microsecond
		eventually(t, "the duplicate to come second", func() bool {
			attempt++
			key = "k" + itoa(attempt)
			add := strings.Fields(fmt.Sprintf(form, key))
			first.write(body)
			first.write(tail + frame(add...))
			time.Sleep(delay)
			delay *= 2
			if second.ok(add...).Int == 0 {
				s.Kill()
				return true
			}
			for range 2 {
				_, err := first.Read()
				check(t, err)
			}
			return false
		})
		check(t, s.Start())
		dial(t, s).expect("PFCOUNT " + key + " => :1")
	}
}

package tests

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// twins sends each command to a cluster and to a single server.
type twins struct {
	t       *testing.T
	single  conn
	cluster *harness.Router
}

func newTwins(t *testing.T, c harness.Cluster) twins {
	t.Helper()
	router := harness.NewRouter(c[0][0].Addr())
	t.Cleanup(router.Close)
	return twins{t, fresh(t), router}
}

// same returns the reply, which must be the same from both. Of errors only the
// code must be, as either of two faults may be found first.
func (w twins) same(args ...string) harness.Reply {
	w.t.Helper()
	want := w.single.do(args...)
	got, err := w.cluster.Do(args...)
	check(w.t, err)
	code := func(r harness.Reply) string { return strings.Fields(r.Text)[0] }
	if got.String() != want.String() && (!got.IsError() || !want.IsError() || code(got) != code(want)) {
		w.t.Fatalf("%.300s\ncluster: %.600v\n single: %.600v", strings.Join(args, " "), got.String(), want.String())
	}
	return want
}

func (w twins) line(format string, a ...any) harness.Reply {
	w.t.Helper()
	return w.same(strings.Fields(fmt.Sprintf(format, a...))...)
}

const spanningEpoch = 1773964800 // 2026-03-20, nine days before Europe's clocks change

// fill makes windowed keys w0 to w11, of mixed settings, and plain keys p0 to p5.
func (w twins) fill(random *rand.Rand) {
	w.t.Helper()
	w.line("PFRESERVE w1 BUCKET 1h PRECISION 12")
	w.line("PFRESERVE w2 BUCKET 7m PRECISION 16")
	w.line("PFRESERVE w3 KEEP 1m 2d KEEP 1h 6d KEEP 1d FOREVER")
	w.line("PFRESERVE w4 BUCKET 1s")
	for _, key := range []string{"ell1", "ell2", "ell3"} {
		w.line("PFRESERVE %s ALGO ELL", key)
	}
	for i := range 300 {
		key, size := fmt.Sprint("w", i%12), []int{1, 5, 60, 900, 4000}[random.IntN(5)]
		if i%10 == 9 {
			key = fmt.Sprint("ell", 1+i%3)
		}
		first := random.IntN(20000)
		w.same(with(elements("u", first, first+size), "PFADDAT", key, itoa(spanningEpoch+random.IntN(14*86400)))...)
	}
	for i, size := range []int{3, 40, 300, 900, 5000, 20000} {
		w.same(with(elements("u", 100*i, 100*i+size), "PFADD", fmt.Sprint("p", i))...)
	}
	w.line("SET text hello")
}

func someKeys(random *rand.Rand, prefix string, of int) (n int, keys string) {
	n = 1 + random.IntN(5)
	for range n {
		keys += fmt.Sprint(" ", prefix, random.IntN(of+1)) // one is missing
	}
	return n, keys
}

func someRange(random *rand.Rand) string {
	from := spanningEpoch - 86400 + random.IntN(15*86400)
	to := itoa(from + random.IntN(6*86400))
	return []string{itoa(from) + " " + to, itoa(from) + " " + to, "- " + to, itoa(from) + " +", "- +", "+ +", "2026-03-27 2026-04-01"}[random.IntN(7)]
}

func oneOf(random *rand.Rand, choices ...string) string { return choices[random.IntN(len(choices))] }

func TestReadsAcrossShardsMatchOneServer(t *testing.T) {
	t.Parallel()
	w, random := newTwins(t, harness.NewCluster(t, 3, 1)), rand.New(rand.NewPCG(9, 1))
	w.fill(random)
	answered := 0
	for range 150 {
		n, keys := someKeys(random, "w", 12)
		_, plains := someKeys(random, "p", 6)
		w.line("PFCOUNT %s %s", plains, oneOf(random, "", keys))
		w.line("PFCOUNTRANGE w%d %s UNION %d %s WITHBOUNDS", random.IntN(13), someRange(random), n, keys)
		w.line("PFCOMPARE w%d %s %s WITHBOUNDS", random.IntN(13), someRange(random), oneOf(random, "w0 - +", "w7 "+someRange(random), "p4 - +"))
		reply := w.line("PFQUERY %s %s %s %s %s %s WITHBOUNDS", someRange(random),
			oneOf(random, fmt.Sprint("KEYS ", n, keys), fmt.Sprint("KEYS ", n, keys), "MATCH w*", "MATCH w[5-9]", "MATCH ell*", "MATCH none"),
			oneOf(random, "", "STEP 1d", "STEP 1d", "STEP 5h", "STEP 1w"), oneOf(random, "", "", "WINDOW 3d", "WINDOW 1d", "CUMULATIVE", "NEW"),
			oneOf(random, "", "", "EACH"), oneOf(random, "", "", "TZ Europe/Paris", "TZ Asia/Kathmandu"))
		if !reply.IsError() {
			answered++
		}
	}
	if answered < 100 {
		t.Errorf("only %d of the queries had an answer to compare", answered)
	}
	for _, line := range []string{
		"PFKEYS *", "PFKEYS w* LIMIT 3", "PFKEYS w* LIMIT 0", "PFCOUNT ell1 ell2 ell3", "PFCOMPARE ell1 - + ell2 - +",
		"PFCOUNT p0 p1 text", "PFCOUNT ell1 w0 w1", "PFCOUNTRANGE w0 - + UNION 2 w1 p0", "PFQUERY - + MATCH * STEP 1d",
		"PFQUERY 0 now MATCH w* STEP 1s", "PFQUERY - + MATCH w* STEP 1m", "PFCOMPARE p0 0 1 w1 - +", "PFQUERY - + KEYS 0",
	} {
		w.line("%s", line)
	}
}

func TestSlidingKeysAcrossShardsMatchOneServer(t *testing.T) {
	t.Parallel()
	w := newTwins(t, harness.NewCluster(t, 3, 1))
	for i := range 6 {
		w.line("PFRESERVE s%d ALGO SLIDING SPAN 1h", i)
		w.same(with(elements("u", 100*i, 100*i+500), "PFADDAT", fmt.Sprint("s", i), fmt.Sprintf("-%dm", 8*i+1))...)
	}
	if got := w.line("PFCOUNTRANGE s0 -20m now UNION 5 s1 s2 s3 s4 s5").Int; got < 690 || got > 710 {
		t.Errorf("the last 20 minutes hold %d, want about 700", got)
	}
	w.line("PFCOUNT s0 s1 s2 s3 s4 s5")
	w.line("PFCOUNTRANGE s0 -2h now UNION 2 s1 s2")
}

func TestMergesAcrossShardsMatchOneServerAndLast(t *testing.T) {
	t.Parallel()
	cluster := harness.NewCluster(t, 3, 1)
	w, random := newTwins(t, cluster), rand.New(rand.NewPCG(9, 2))
	w.fill(random)
	w.line("PFRESERVE hours BUCKET 1h")
	w.line("PFRESERVE tiers KEEP 1m 1d KEEP 1d FOREVER")
	w.line("PFRESERVE timeless BUCKET NONE")
	w.line("PFRESERVE ell0 ALGO ELL BUCKET 1d")
	for i := range 12 {
		n, keys := someKeys(random, "w", 12)
		_, plains := someKeys(random, "p", 6)
		w.line("PFMERGE plain%d %s", i%4, plains)
		w.line("PFMERGERANGE range%d w0 %s UNION %d %s", i%4, someRange(random), n, keys)
		w.line("PFMERGEAT at%d %d %s", i%4, spanningEpoch+3600*i, plains)
		w.line("PFMERGE %s %s", oneOf(random, "hours", "tiers", "timeless"), keys)
	}
	for _, line := range []string{
		"PFMERGE ell0 ell1 ell2 ell3", "PFMERGE hours p0 p1 p2", "PFMERGE hours ell1 ell2", "PFMERGE text p0 p1",
		"PFMERGE plain0 p1 text", "PFMERGERANGE hours w0 - +", "PFMERGEAT timeless now p0 p1", "PFMERGEAT at0 now w0 w1",
	} {
		w.line("%s", line)
	}
	compare := func() {
		for i := range 4 {
			w.line("GET plain%d", i)
			w.line("GET range%d", i)
			w.line("DUMP at%d", i)
		}
		for _, key := range []string{"hours", "tiers", "timeless", "ell0"} {
			w.line("PFCOUNT %s", key)
			w.line("PFQUERY - + KEYS 1 %s STEP 1d", key)
		}
	}
	compare()

	// A shard replays these merges without their sources.
	for _, node := range cluster.Nodes() {
		node.Kill()
		check(t, node.Start())
	}
	for _, node := range cluster.Nodes() {
		c := dial(t, node)
		eventually(t, "every shard's leader", func() bool { return strings.Contains(c.run("CLUSTER INFO").Text, "cluster_state:ok") })
	}
	w.cluster = harness.NewRouter(cluster[0][0].Addr())
	defer w.cluster.Close()
	compare()
}

func TestReadAcrossShardsNamesTheOneThatIsDown(t *testing.T) {
	t.Parallel()
	cluster := harness.NewCluster(t, 3, 1)
	w := newTwins(t, cluster)
	// These keys are on shards 0, 1 and 2.
	for _, key := range []string{"b", "c", "a"} {
		w.line("PFADDAT %s 1000 %s", key, key)
	}
	cluster[2][0].Kill()
	c := dial(t, cluster[0][0])
	for _, line := range []string{
		"PFCOUNT b c a", "PFCOUNTRANGE b - + UNION 1 a", "PFQUERY 0 2000 MATCH *", "PFQUERY 0 2000 KEYS 2 b a EACH",
		"PFCOMPARE b - + a - +", "PFKEYS *", "PFMERGE b a", "PFMERGERANGE {b}new a - +",
	} {
		if got := c.do(c.split(line)...); !got.IsError() || !strings.HasPrefix(got.Text, "CLUSTERDOWN The shard 2 (slots 10923-16383) ") {
			t.Errorf("%s = %v, want an error that names shard 2", line, got)
		}
	}
	c.expect(`
		PFCOUNT b c => :2
		PFCOUNT b => :1
		EXISTS {b}new => :0`)
}

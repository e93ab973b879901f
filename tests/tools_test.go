package tests

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

var complaint = regexp.MustCompile(`(?i)\b(err|error|warning|failed|wrongtype)\b`)

// mixedKeys starts a server that holds seven keys, one of each kind.
func mixedKeys(t *testing.T) (*harness.Server, conn) {
	t.Helper()
	s := inMemory(t)
	c := dial(t, s)
	c.expect(`
		SET text value EX 3600
		HSET hash a 1 b 2
		RPUSH list a b c
		SADD set a b c d
		ZADD ranks 1 a
		PFADD plain a
		PFADDAT window 2024-05-01T12:00 a b c`)
	return s, c
}

func toolArgs(s *harness.Server, args ...string) []string {
	return with(args, "-h", "127.0.0.1", "-p", itoa(s.Port))
}

func expectText(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in:\n%s", want, text)
		}
	}
}

func expectNoErrors(t *testing.T, c conn, output string) {
	t.Helper()
	if complaint.MatchString(output) {
		t.Errorf("the tool complained:\n%s", output)
	}
	if c.infoInt("stats", "total_error_replies") != 0 {
		t.Errorf("the server sent errors:\n%s", c.run("INFO errorstats commandstats").Text)
	}
}

func TestCLIScan(t *testing.T) {
	t.Parallel()
	s, _ := mixedKeys(t)
	keys := strings.Fields(runTool(t, "", "redis-cli", toolArgs(s, "--scan", "--pattern", "[^t]*")...))
	if slices.Sort(keys); strings.Join(keys, " ") != "hash list plain ranks set window" {
		t.Errorf("--scan found %v", keys)
	}
}

func TestCLIPipe(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	var input []byte
	for i := range 5000 {
		input = harness.AppendCommand(input, "SET", "key"+itoa(i), "value")
		input = harness.AppendCommand(input, "PFADDAT", "window", itoa(noon+i), itoa(i%5))
	}
	expectText(t, runTool(t, string(input), "redis-cli", toolArgs(s, "--pipe")...), "errors: 0, replies: 10000")
	dial(t, s).expect("DBSIZE => :5001\nPFCOUNTRANGE window - + => :5")
}

func TestCLIStat(t *testing.T) {
	t.Parallel()
	s, _ := mixedKeys(t)
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	cmd := exec.CommandContext(ctx, harness.Tool(t, "redis-cli"), toolArgs(s, "--stat", "-i", "0.001")...)
	defer func() {
		cancel()
		_ = cmd.Wait() // it runs until it is killed
	}()
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	lines := bufio.NewScanner(out)
	for range 3 { // two lines of headings come first
		lines.Scan()
	}
	// Keys, memory, clients, blocked clients, requests and connections.
	if !regexp.MustCompile(`^7 +[\d.]+[KM] +[23] +0 +\d+ \(\+0\) +\d+ *$`).MatchString(lines.Text()) {
		t.Errorf("--stat printed %q", lines.Text())
	}
}

func TestCLIBigKeys(t *testing.T) {
	t.Parallel()
	harness.NeedRedis70(t, "redis-cli") // later ones try READONLY, which only a cluster takes
	s, c := mixedKeys(t)
	out := runTool(t, "", "redis-cli", toolArgs(s, "--bigkeys")...)
	expectText(t, out, "Sampled 7 keys", "has 2 fields", "has 3 items", "has 4 members")
	expectNoErrors(t, c, out)
	out = runTool(t, "", "redis-cli", toolArgs(s, "--memkeys")...)
	expectText(t, out, "Sampled 7 keys", `"window"`)
	expectNoErrors(t, c, out)
}

// redis-cli builds its help, like its hints, from COMMAND DOCS.
func TestCLIHelp(t *testing.T) {
	t.Parallel()
	out := runTool(t, "", "redis-cli", toolArgs(inMemory(t), "help", "pfcountrange")...)
	expectText(t, out, "key from to [UNION numkeys key [key ...]] [TZ zone] [WITHBOUNDS]")
}

func TestRedisBenchmark(t *testing.T) {
	t.Parallel()
	harness.NeedRedis70(t, "redis-benchmark") // later ones end with a stream
	s := harness.SketchDB(t)
	out := runTool(t, "", "redis-benchmark", toolArgs(s, "-q", "-n", "200")...)
	expectText(t, out, "PING_INLINE: ", "ZPOPMIN: ", "LRANGE_600", "MSET (10 keys): ")
	expectNoErrors(t, dial(t, s), out)
}

func TestPrometheusExporter(t *testing.T) {
	t.Parallel()
	exporter := harness.Tool(t, "prometheus-redis-exporter")
	s, c := mixedKeys(t)
	port, err := harness.FreePort()
	check(t, err)
	addr := "127.0.0.1:" + itoa(port)
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	check(t, err)
	defer log.Close()
	cmd := exec.CommandContext(t.Context(), exporter, "-redis.addr", "redis://"+s.Addr(), "-web.listen-address", addr)
	cmd.Stdout, cmd.Stderr = log, log
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it

	var response *http.Response
	client := http.Client{Timeout: harness.Patience}
	eventually(t, "the exporter to listen", func() bool {
		response, err = client.Get("http://" + addr + "/metrics")
		return err == nil
	})
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	check(t, err)
	expectText(t, string(metrics), "\nredis_up 1\n", `redis_exporter_last_scrape_error{err=""} 0`,
		`redis_db_keys{db="db0"} 7`, `redis_db_keys_expiring{db="db0"} 1`, `redis_commands_total{cmd="pfaddat"} 1`,
		"\nredis_memory_used_bytes ", "\nredis_config_maxmemory 0\n", "\nredis_slowlog_length ", `role="master"`)
	logged, err := os.ReadFile(log.Name())
	check(t, err)
	expectNoErrors(t, c, string(logged))
}

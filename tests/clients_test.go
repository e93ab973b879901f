package tests

import (
	"errors"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestGoRedisWithDefaultSettings(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	client := redis.NewClient(&redis.Options{Addr: inMemory(t).Addr()})
	defer client.Close()

	if err := client.Get(ctx, "missing").Err(); !errors.Is(err, redis.Nil) {
		t.Errorf("GET of a missing key: %v, want redis.Nil", err)
	}
	check(t, client.Set(ctx, "text", "value", time.Hour).Err())
	if ttl, err := client.TTL(ctx, "text").Result(); err != nil || ttl < 50*time.Minute || ttl > time.Hour {
		t.Errorf("TTL = %v, %v; want about an hour", ttl, err)
	}
	if err := client.PFAdd(ctx, "text", "a").Err(); !redis.HasErrorPrefix(err, "WRONGTYPE") {
		t.Errorf("PFADD on text: %v, want WRONGTYPE", err)
	}

	// go-redis sends a time.Time as RFC 3339 with nanoseconds.
	at := time.Date(2024, 5, 1, 12, 0, 30, 500, time.FixedZone("", 7*3600))
	_, err := client.Pipelined(ctx, func(p redis.Pipeliner) error {
		p.PFAdd(ctx, "plain", "a", "b")
		p.Do(ctx, "PFADDAT", "window", at, "b", "c", "d")
		p.PFMerge(ctx, "merged", "plain", "window")
		return nil
	})
	check(t, err)
	if n, err := client.PFCount(ctx, "merged").Result(); err != nil || n != 4 {
		t.Errorf("PFCOUNT = %d, %v; want 4", n, err)
	}
	reply, err := client.Do(ctx, "PFCOUNTRANGE", "window", at, at, "WITHBOUNDS").Result()
	if m, ok := reply.(map[any]any); err != nil || !ok || m["count"] != int64(3) || m["from"] != at.Unix()-30 {
		t.Errorf("PFCOUNTRANGE WITHBOUNDS = %#v, %v; want a map with count 3", reply, err)
	}
	keys := map[string]bool{}
	it := client.Scan(ctx, 0, "*", 1).Iterator()
	for key := range it.Vals(ctx) {
		keys[key] = true
	}
	if it.Err() != nil || len(keys) != 4 {
		t.Errorf("SCAN found %v, %v; want four keys", keys, it.Err())
	}
	if commands, err := client.Command(ctx).Result(); err != nil || commands["pfaddat"] == nil || commands["pfaddat"].FirstKeyPos != 1 {
		t.Errorf("COMMAND describes PFADDAT as %+v, %v", commands["pfaddat"], err)
	}
}

func TestGoRedisTransactionsScriptsAndMessages(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	client := redis.NewClient(&redis.Options{Addr: inMemory(t).Addr()})
	defer client.Close()

	increment := func(p redis.Pipeliner) error { return p.Incr(ctx, "n").Err() }
	err := client.Watch(ctx, func(tx *redis.Tx) error {
		_, err := client.TxPipelined(ctx, increment)
		check(t, err)
		_, err = tx.TxPipelined(ctx, increment)
		return err
	}, "n")
	if !errors.Is(err, redis.TxFailedErr) {
		t.Errorf("EXEC after a watched key changed: %v, want redis.TxFailedErr", err)
	}
	// Run sends EVALSHA, and EVAL when that fails with NOSCRIPT.
	script := redis.NewScript("return redis.call('INCRBY', KEYS[1], ARGV[1])")
	if n, err := script.Run(ctx, client, []string{"n"}, 9).Int(); err != nil || n != 10 {
		t.Errorf("the script returned %d, %v; want 10", n, err)
	}

	listener := client.Subscribe(ctx, "news")
	defer listener.Close()
	_, err = listener.ReceiveTimeout(ctx, harness.Patience)
	check(t, err)
	check(t, client.Publish(ctx, "news", "hello").Err())
	received, err := listener.ReceiveTimeout(ctx, harness.Patience)
	if message, ok := received.(*redis.Message); !ok || message.Payload != "hello" {
		t.Errorf("received %v, %v; want hello", received, err)
	}
}

// Writers and readers share keys, and name them in opposite orders, while
// snapshots run. The result must be that of one client doing all the adds.
func TestConcurrentClients(t *testing.T) {
	t.Parallel()
	s := harness.SketchDB(t, snapshotsOnly("3600 1")...)
	const clients, rounds = 6, 120
	adds := func(client, round int, window, plain string) [][]string {
		users := elements("u"+itoa(client)+":", round*20, round*20+30)
		return [][]string{with(users, "PFADDAT", window, itoa(noon+(round*37+client)%200*60)), with(users, "PFADD", plain)}
	}
	var wg sync.WaitGroup
	for i := range clients {
		c := dial(t, s)
		wg.Go(func() {
			pair := []string{"x", "y", "x"}[i%2:]
			for round := range rounds {
				for _, args := range adds(i, round, "window", "plain") {
					c.Queue(args...)
				}
				c.Queue("PFCOUNTRANGE", "window", "-", "+")
				c.Queue("PFCOUNT", "plain")
				c.Queue("PFMERGE", pair[0], pair[1], "plain", "window")
				if i == 0 && round%20 == 0 {
					c.Queue("SAVE")
				}
				if _, err := c.FlushOK(); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
	check(t, s.Restart())

	c := dial(t, s)
	for i := range clients * rounds {
		for _, args := range adds(i%clients, i/clients, "serial-window", "serial-plain") {
			c.Queue(args...)
		}
	}
	c.flush()
	for _, query := range []string{"PFCOUNT KEYplain", "PFCOUNT KEYwindow", "PFCOUNTRANGE KEYwindow 2024-05-01T12:07 2024-05-01T13:31"} {
		want := c.run(strings.Replace(query, "KEY", "serial-", 1))
		c.expect(strings.Replace(query, "KEY", "", 1) + " => " + want.String())
	}
}

func TestPingSubcommand(t *testing.T) {
	t.Parallel()
	s := inMemory(t)
	binary, err := harness.Binary()
	check(t, err)
	if out, err := exec.Command(binary, "ping", "--addr", s.Addr()).CombinedOutput(); err != nil {
		t.Errorf("ping of a running server: %v\n%s", err, out)
	}
	check(t, s.Stop())
	if out, err := exec.Command(binary, "ping", "--addr", s.Addr()).CombinedOutput(); err == nil {
		t.Errorf("ping of a stopped server succeeded\n%s", out)
	}
}

func TestMisspeltTool(t *testing.T) {
	t.Parallel()
	expectTool(t, "neither a tool nor", "cuont")
	expectTool(t, "cannot read the configuration file", "missing.conf")
}

func TestServerFlags(t *testing.T) {
	t.Parallel()
	fresh(t, "--hll-sparse-max-bytes", "0", "--window-bucket", "1h").expect(`
		CONFIG GET hll-sparse-max-bytes => *[$"hll-sparse-max-bytes" $"0"]
		PFADD plain a
		PFDEBUG ENCODING plain => +dense
		PFADDAT k 2024-05-01T12:59 a
		PFCOUNTRANGE k 2024-05-01T12:00 2024-05-01T12:01 => :1`)
}

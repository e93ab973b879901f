package tests

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// clusterClient runs a command whose reply is an integer, and returns that or an error's text.
type clusterClient func(line string) (reply string, ok bool)

func goRedisCluster(t *testing.T, seed string) clusterClient {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{seed}})
	t.Cleanup(func() { client.Close() })
	return func(line string) (string, bool) {
		var args []any
		for word := range strings.FieldsSeq(line) {
			args = append(args, word)
		}
		n, err := client.Do(t.Context(), args...).Int64()
		if err != nil {
			return err.Error(), false
		}
		return itoa(n), true
	}
}

func ioRedisCluster(t *testing.T, seed string) clusterClient {
	needLibrary(t, "run npm ci in tests/clients", "node", "-e", `fs.statSync("node_modules/ioredis")`)
	ctx, cancel := context.WithTimeout(t.Context(), 2*harness.Patience)
	cmd := exec.CommandContext(ctx, "node", "clients/ioredis_cluster.js", "redis://"+seed)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	check(t, err)
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // it runs until it is killed
	})
	replies := bufio.NewScanner(out)
	return func(line string) (string, bool) {
		if fmt.Fprintln(in, line); !replies.Scan() {
			t.Fatal("ioredis has ended")
		}
		return replies.Text(), !strings.HasPrefix(replies.Text(), "-")
	}
}

// clientEvents returns adds to keys on every shard, and counts of them.
func clientEvents(prefix string, seed uint64) (adds, counts []string) {
	random := rand.New(rand.NewPCG(seed, 9))
	var windows, plains []string
	for _, tag := range []string{"{a}", "{b}", "{c}", "{f}"} {
		window, plain := prefix+tag+"w", prefix+tag+"p"
		for range 3 {
			first := random.IntN(9000)
			users := strings.Join(elements("u", first, first+random.IntN(2000)+1), " ")
			adds = append(adds, fmt.Sprintf("PFADDAT %s %d %s", window, noon+random.IntN(7200), users), "PFADD "+plain+" "+users)
		}
		windows, plains = append(windows, window), append(plains, plain)
		counts = append(counts, "PFCOUNT "+plain, fmt.Sprintf("PFCOUNTRANGE %s %d %d", window, noon, noon+3600))
	}
	return adds, append(counts, "PFCOUNT "+strings.Join(plains, " "), "PFCOUNTRANGE "+windows[0]+" - + UNION 3 "+strings.Join(windows[1:], " "))
}

func checkClients(t *testing.T, c harness.Cluster) {
	single := fresh(t)
	victim, seed := leaderAndFollower(t, c, 1)
	clients := map[string]clusterClient{"go-redis": goRedisCluster(t, victim.Addr()), "ioredis": ioRedisCluster(t, victim.Addr())}
	for round := range uint64(2) {
		if round == 1 {
			victim.Kill()
		}
		for name, client := range clients {
			adds, counts := clientEvents(name, round)
			for _, line := range adds {
				single.run(line)
				// A library may give up on a command during the election. It must find the new leader unaided.
				eventually(t, name+" to add", func() bool {
					reply, ok := client(line)
					if !ok && round == 0 {
						t.Fatalf("%s: %s", name, reply)
					}
					return ok
				})
			}
			awaitAgreement(t, slices.DeleteFunc(c.Nodes(), func(node *harness.Server) bool { return node == victim }))
			for _, line := range counts {
				if got, _ := client(line); got != single.run(line).Text {
					t.Errorf("%s: %s = %s, want %v", name, line, got, single.run(line))
				}
			}
		}
	}

	adds, counts := clientEvents("cli", 2)
	script := strings.Join(append(adds, counts...), "\n") + "\n"
	var want strings.Builder
	for line := range strings.Lines(script) {
		want.WriteString(single.run(line).Text + "\n")
	}
	got := slices.Collect(strings.Lines(runTool(t, script, "redis-cli", toolArgs(seed, "-c")...)))
	got = slices.DeleteFunc(got, func(line string) bool { return strings.HasPrefix(line, "-> Redirected") })
	expectPrinted(t, strings.Join(got, ""), want.String())
}

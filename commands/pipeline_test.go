package commands

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/internal/resp"
)

// pipeline runs commands as one batch of arrays, which unlike inline commands
// can be looked ahead at, and returns the raw replies.
func pipeline(s *Session, lines ...string) string {
	var request resp.Writer
	for _, line := range lines {
		request.Strings(strings.Fields(line))
	}
	in := resp.NewReader(request.Buffer)
	s.Run(&in, math.MaxInt)
	return string(s.Replies())
}

func pipelineSession(t *testing.T, settings ...string) *Session {
	s := memoryEngine(t, settings...).Connect(peerClient{})
	t.Cleanup(s.Close)
	return s
}

func TestPrefetchingChangesNoReply(t *testing.T) {
	// The small filters grow or fill up in the middle of a run.
	lines := []string{"BF.RESERVE b:full 0.01 20 NONSCALING", "BF.RESERVE b:small 0.01 4", "CF.RESERVE c:small 8", "SET text x"}
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		name := []string{"BF.ADD", "BF.EXISTS", "CF.ADD", "CF.EXISTS"}[random.IntN(4)]
		key := strings.ToLower(name[:1]) + []string{":new", ":small", ":full"}[random.IntN(3)]
		for range 1 + random.IntN(3*prefetchDepth) {
			line := fmt.Sprint(name, " ", key, " item", random.IntN(1000))
			if odd := []string{name + " " + key, line + " extra", name + " text item", "DEL " + key[:1] + ":new"}; random.IntN(40) == 0 {
				line = odd[random.IntN(len(odd))]
			}
			lines = append(lines, line)
		}
	}
	together, apart := pipelineSession(t), pipelineSession(t)
	rest := pipeline(together, lines...)
	if together.batch.prefetched < len(lines)/2 {
		t.Errorf("prefetching ended at command %d of %d", together.batch.prefetched, len(lines))
	}
	for i, line := range lines {
		want := pipeline(apart, line)
		if !strings.HasPrefix(rest, want) {
			t.Fatalf("command %d, %s: pipelined %.40q, alone %q", i, line, rest, want)
		}
		rest = rest[len(want):]
	}
	if rest != "" {
		t.Errorf("extra replies: %.40q", rest)
	}
	for _, key := range []string{"b:new", "b:small", "b:full", "c:new", "c:small", "c:full"} {
		if pipeline(together, "DUMP "+key) != pipeline(apart, "DUMP "+key) {
			t.Errorf("%s differs", key)
		}
	}
}

func TestSharedClockReadingsLoseNoCall(t *testing.T) {
	// Runs end before, at and after the most that share a reading.
	var lines []string
	total := 0
	for _, n := range []int{1, 2, maxUntimed, maxUntimed + 1, maxUntimed + 2, 100} {
		total += n
		for _, line := range []string{"PFADDAT w 1000 a", "INCR n", "INCR w", "INCR", "GET n"} {
			lines = append(lines, slices.Repeat([]string{line}, n)...)
		}
	}
	for slowerThan, shares := range map[string]bool{"-1": true, "10000": true, "0": false} {
		t.Run(slowerThan, func(t *testing.T) {
			s := pipelineSession(t, "slowlog-log-slower-than", slowerThan, "slowlog-max-len", "10000")
			pipeline(s, lines...)

			var logged []string
			for _, entry := range s.engine.slowLog.list() {
				logged = append(logged, strings.Join(entry.args, " "))
			}
			ran := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return line == "INCR" })
			if slowerThan == "0" && !slices.Equal(logged, ran) {
				t.Errorf("the slow log has %d commands, which are not the %d that ran", len(logged), len(ran))
			}

			info := pipeline(s, "INFO commandstats")
			for name, want := range map[string][3]int{"pfaddat": {total, 0, 0}, "incr": {2 * total, total, total}, "get": {total, 0, 0}} {
				pattern := fmt.Sprintf(`cmdstat_%s:calls=%d,.*,rejected_calls=%d,failed_calls=%d\r`, name, want[0], want[1], want[2])
				if !regexp.MustCompile(pattern).MatchString(info) {
					t.Errorf("no %s in\n%s", pattern, info)
				}
			}

			s.tally.command = byName["get"]
			if got := s.sharesReading(byName["get"], make([][]byte, 2)); got != shares {
				t.Errorf("a second GET shares a reading: %v, want %v", got, shares)
			}
		})
	}
}

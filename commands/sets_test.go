package commands

import (
	"slices"
	"strings"
	"testing"
)

func TestCollectionsReplay(t *testing.T) {
	original, journal := journalOf(t, `SADD s 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20
SPOP s
SPOP s 8
SUNIONSTORE u s none
SADD from 77
SMOVE from u 77
HSET h a 1 b 2
HINCRBYFLOAT h a 0.1
HDEL h b
ZADD z 1 a 2 b 3 c 4 d
ZINCRBY z 0.1 c
ZMPOP 2 none z MIN
ZRANGESTORE r z 0 1 REV`)
	replica := memoryEngine(t)
	replay := replica.recoverer()
	for _, record := range journal {
		if err := replay(record); err != nil {
			t.Fatal(err)
		}
	}
	const query = "DUMP s\nDUMP u\nDUMP h\nDUMP z\nDUMP r\nDBSIZE"
	if want, got := send(original.Connect(nil), query), send(replica.Connect(nil), query); got != want || !strings.HasSuffix(got, ":5\r\n") {
		t.Errorf("replays as %q, want %q", got, want)
	}
}

func TestUnchangedCollectionsAreNotJournaled(t *testing.T) {
	e, journal := journalOf(t, "SADD s a\nHSET h a b\nZADD z inf a")
	e.store.SetJournal(&journal)
	before := len(journal)
	send(e.Connect(nil), "SADD s a\nSREM s b\nSPOP s 0\nSMOVE s s a\nSINTERSTORE none s none\nHSETNX h a c\nHINCRBY h a 1\n"+
		"ZADD z inf a\nZADD none XX 1 a\nZINCRBY z -inf a\nZPOPMIN z 0\nZREMRANGEBYSCORE z 0 1")
	if len(journal) != before {
		t.Errorf("journaled %q", journal[before:])
	}
}

func TestEnormousRandomRepliesAreRefused(t *testing.T) {
	e := memoryEngine(t)
	send(e.Connect(nil), "SADD s a\nZADD z 1 a\nHSET h a "+strings.Repeat("v", 10_000))
	for _, command := range []string{"SRANDMEMBER s -9223372036854775807", "ZRANDMEMBER z -1000001", "HRANDFIELD h -100000 WITHVALUES"} {
		if got := send(e.Connect(nil), command); !strings.HasPrefix(got, "-ERR value is out of range, a negative count") {
			t.Errorf("%s: %.100q", command, got)
		}
	}
}

func TestDistinctPicksDifferAndReachEveryPosition(t *testing.T) {
	const n = 8
	for count := 1; count <= n; count++ {
		seen := map[int]bool{}
		for range 500 { // the chance of missing a position is below 1e-27
			picks := slices.Compact(slices.Sorted(slices.Values(pickDistinct(n, int64(count)))))
			if len(picks) != count || picks[0] < 0 || picks[count-1] >= n {
				t.Fatalf("%d of %d: %v", count, n, picks)
			}
			for _, position := range picks {
				seen[position] = true
			}
		}
		if len(seen) != n {
			t.Errorf("%d of %d reached only %v", count, n, seen)
		}
	}
}

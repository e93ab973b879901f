package tests

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

// state describes every key, closely enough that any write would show.
func state(c conn) string {
	c.t.Helper()
	var out strings.Builder
	for _, key := range sorted(c.run("KEYS *"), 1).Elems {
		fmt.Fprintf(&out, "%v expires=%t ", key, c.ok("TTL", key.Text).Int >= 0)
		if c.ok("TYPE", key.Text).Text == "string" {
			fmt.Fprintln(&out, c.ok("GET", key.Text))
			continue
		}
		info := c.ok("PFINFO", key.Text).Map()
		delete(info, "bytes") // depends on packing and rollups, not on content
		fmt.Fprintln(&out, info, c.ok("PFCOUNT", key.Text))
	}
	return out.String()
}

func TestErrorsNameTheirCauseAndChangeNothing(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`
		PFADDAT k 2024-05-01 a b
		PFADDAT other 2024-05-02 c
		PFADD plain x y
		SET text hello
		SET corrupt "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80\x00"
		PFRESERVE xx HASH XXHASH
		PFADDAT xx 2024-05-01 d
		PFRESERVE coarse PRECISION 10
		PFRESERVE timeless BUCKET NONE
		PFRESERVE days BUCKET 1d
		PFRESERVE tiers KEEP 1m 1h KEEP 1h 2d
		PFADDAT tiers 2024-06-01 a
		PFADDAT tiers 2024-06-02 b`)
	c.ok(with(elements("u", 0, 5000), "PFADDAT", "coarse", "2024-05-01")...)
	before := state(c)

	// Each error must match its pattern, whatever the letter case.
	const arity, wrongType = "^ERR wrong number of arguments", "^WRONGTYPE "
	for _, tc := range [][2]string{
		{"PFADDAT new now", arity},
		{"PFCOUNTRANGE k -", arity},
		{"PFMERGERANGE new k -", arity},
		{"PFMERGEAT new now", arity},
		{"PFDELRANGE k -", arity},
		{"PFRESERVE", arity},
		{"PFINFO", arity},
		{"PFINFO k k", arity},

		{"PFADDAT new soon a", "time.*soon"},
		{`PFADDAT k "" z`, "time"},
		{"PFADDAT k 2024-02-30 z", "2024-02-30"},
		{"PFADDAT k 2024-05-01T25:00 z", "25:00"},
		{"PFADDAT k now-5x z", "5x"},
		{"PFADDAT k NaN z", "NaN"},
		{"PFADDAT k 1969-12-31 z", "1970"},
		{"PFADDAT k now+9000y z", "9999"},
		{"PFADDAT k now-99999999999999999999d z", "time|duration"},
		{"PFADDAT new + z", `time|\+`},
		{`PFADDAT k "a\r\n+OK" z`, "time"},
		{"PFMERGEAT new soon plain", "time.*soon"},
		{"PFCOUNTRANGE k soon +", "time.*soon"},
		{"PFCOUNTRANGE missing - soon", "time.*soon"},
		{"PFMERGERANGE new k soon +", "time.*soon"},
		{"PFDELRANGE k - soon", "time.*soon"},
		{"PFCOUNTRANGE k 2024-05-02 2024-05-01", "after"},
		{"PFCOUNTRANGE k 2024-05-01T00:00:02 2024-05-01T00:00:01", "after"},
		{"PFCOUNTRANGE missing now -1h", "after"},
		{"PFMERGERANGE new k 2024-05-02 2024-05-01", "after"},
		{"PFDELRANGE k 2024-05-02 2024-04-01", "after"},
		{"PFCOUNTRANGE k now -", "backwards"},
		{"PFCOUNTRANGE k + 2024-04-01", "backwards"},
		{"PFMERGERANGE new k now -", "backwards"},
		{"PFDELRANGE k + 2024-04-01", "backwards"},
		{"PFQUERY + 2024-05-01T00:00:30 KEYS 2 k other CUMULATIVE", "backwards"},

		{"PFCOUNTRANGE k - + TZ Mars/Olympus", "Mars/Olympus"},
		{"PFCOUNTRANGE k - + TZ +25:00", `\+25:00`},
		{"PFCOUNTRANGE k - + TZ", "TZ"},
		{"PFDELRANGE k - + TZ Mars/Olympus", "Mars/Olympus"},
		{"PFCOUNTRANGE k - + SIDEWAYS", "SIDEWAYS"},
		{"PFCOUNTRANGE k - + UNION", "UNION|numkeys"},
		{"PFCOUNTRANGE k - + UNION x other", "numkeys"},
		{"PFCOUNTRANGE k - + UNION -1 other", "numkeys"},
		{"PFCOUNTRANGE k - + UNION 2 other", "numkeys|number of keys"},
		{"PFCOUNTRANGE k - + UNION 9223372036854775807 other", "numkeys|number of keys"},
		{"PFMERGERANGE new k - + WITHBOUNDS", "WITHBOUNDS"},
		{"PFDELRANGE k - + UNION 1 other", "UNION"},

		{"PFRESERVE k", "exists"},
		{"PFRESERVE text", "exists"},
		{"PFRESERVE new BUCKET", "BUCKET"},
		{"PFRESERVE new BUCKET 0", "bucket|duration"},
		{"PFRESERVE new BUCKET 0.5", "bucket|duration"},
		{"PFRESERVE new BUCKET -1m", "bucket|duration"},
		{"PFRESERVE new BUCKET wide", "wide"},
		{"PFRESERVE new PRECISION 3", "precision"},
		{"PFRESERVE new PRECISION 19", "precision"},
		{"PFRESERVE new PRECISION 270", "precision"},
		{"PFRESERVE new PRECISION high", "precision"},
		{"PFRESERVE new HASH MD5", "hash"},
		{"PFRESERVE new ALGO GUESS", "algo"},
		{"PFRESERVE new ESTIMATOR GUESS", "estimator"},
		{"PFRESERVE new BUCKET 1h SIDEWAYS 1", "SIDEWAYS"},
		{"PFINFO missing", "no such key"},

		{"PFRESERVE new KEEP 1m", "KEEP"},
		{"PFRESERVE new KEEP 1m soon", "soon"},
		{"PFRESERVE new KEEP 1mo 1y", "month|1mo"},
		{"PFRESERVE new KEEP 1h 1m", "less than one"},
		{"PFRESERVE new KEEP 1m 1d KEEP 90s 2d", "multiple"},
		{"PFRESERVE new KEEP 1m FOREVER KEEP 1h 2d", "longer"},
		{"PFRESERVE new BUCKET 1h KEEP 1m 1d", "resolution of BUCKET"},
		{"PFRESERVE new BUCKET NONE KEEP 1m 1d", "timeless"},
		{"PFALTER missing KEEP 1m 1d", "no such key"},
		{"PFALTER timeless KEEP 1m 1d", "timeless"},
		{"PFALTER plain KEEP 1m 1d", wrongType},
		{"PFALTER k KEEP 1d 2d KEEP 1h 3d", "multiple"},
		{"PFALTER k KEEP 1d 2d KEEP", "KEEP"},
		{"PFADDAT tiers 2024-05-29 z", "older than every tier"},
		{"PFMERGEAT tiers 2024-05-29 plain", "older than every tier"},
		{"PFMERGE tiers k", "older than every tier"},

		{"PFQUERY - + STEP 1d", "KEYS or MATCH"},
		{"PFQUERY - + KEYS 0", "numkeys"},
		{"PFQUERY - + KEYS 2 k", "numkeys|number of keys"},
		{"PFQUERY - + EACH KEYS", "KEYS"},
		{"PFQUERY - + KEYS 1 k MATCH k", "MATCH"},
		{"PFQUERY - + KEYS 1 k NEW CUMULATIVE", "CUMULATIVE"},
		{"PFQUERY - + KEYS 1 k STEP 0", "STEP"},
		{"PFQUERY - + KEYS 1 k WINDOW -1d", "WINDOW"},
		{"PFQUERY - + KEYS 1 k TZ Mars/Olympus", "Mars/Olympus"},
		{"PFQUERY now -1h KEYS 1 k", "after"},
		{"PFQUERY - + KEYS 2 k plain", wrongType},
		{"PFQUERY - + KEYS 2 k xx", "hash"},
		{"PFQUERY 0 60000060 KEYS 1 k STEP 1m", "1000000 rows"},
		{"PFQUERY 0 30000060 KEYS 2 k other STEP 1m EACH", "1000000 rows"},
		{"PFQUERY 0 9999-01-01 KEYS 1 k STEP 1d TZ Europe/Paris", "1000000 rows"},
		{"PFQUERY - + KEYS 1 k STEP 30s", "STEP 30s.*resolution of 1m"},
		{"PFQUERY - + KEYS 1 k STEP 1m WINDOW 30s", "WINDOW 30s.*resolution of 1m"},
		{"PFQUERY - + KEYS 1 tiers STEP 1m", "resolution of 1h"},
		{"PFQUERY - + KEYS 2 k days STEP 1h", "resolution of 1d"},
		{"PFQUERY 2024-03-30 2024-04-03 KEYS 1 days STEP 1d TZ Europe/London", "2024-03-31.*resolution of 1d"},
		{"PFQUERY 2024-03-29 2024-04-01 KEYS 1 days STEP 1d TZ Europe/London", "STEP at 2024-03-31.*resolution of 1d"},
		{"PFQUERY 2024-03-25 2024-04-08 KEYS 1 days STEP 1w WINDOW 1d TZ Europe/London", "WINDOW at 2024-03-31.*resolution of 1d"},
		{"PFQUERY -1d now MATCH t*", `"timeless".*BUCKET NONE`},
		{"PFQUERY - + KEYS 1 timeless STEP 1d", "BUCKET NONE"},
		{"PFRETENTION timeless - + STEP 1d", "BUCKET NONE"},
		{"PFRETENTION k - + TZ UTC", "STEP"},
		{"PFRETENTION k 0 84840 STEP 1m", "1000000 cells"},
		{"PFRETENTION tiers - + STEP 30m", "resolution of 1h"},
		{"PFRETENTION days 2024-03-30 2024-04-03 STEP 1d TZ Europe/London", "resolution of 1d"},
		{"PFRETENTION days 2024-03-31 2024-04-01 STEP 1d TZ Europe/London", "resolution of 1d"},
		{"PFRETENTION plain - + STEP 1d", wrongType},
		{"PFCOMPARE k - + plain -1d now", wrongType},
		{"PFCOMPARE k - + text - +", wrongType},
		{"PFCOMPARE k - + corrupt - +", "^INVALIDOBJ "},
		{"PFCOMPARE k - + xx - +", "hash"},
		{"PFCOMPARE k - + missing soon +", "soon"},
		{"PFCOMPARE k - + k - + STEP 1d", "STEP"},

		{"PFADDAT plain now z", wrongType},
		{"PFADDAT text now z", wrongType},
		{"PFCOUNTRANGE plain - +", wrongType},
		{"PFCOUNTRANGE k - + UNION 1 plain", wrongType},
		{"PFMERGERANGE new plain - +", wrongType},
		{"PFMERGERANGE text k - +", wrongType},
		{"PFMERGERANGE other k - +", wrongType},
		{"PFMERGEAT plain now plain", wrongType},
		{"PFMERGEAT new now plain text", wrongType},
		{"PFMERGEAT k now plain other", wrongType},
		{"PFDELRANGE plain - +", wrongType},
		{"PFINFO text", wrongType},
		{"PFMERGE k other text", wrongType},
		{"GET k", wrongType},
		{"SET k v GET", wrongType},
		{"PFMERGEAT new now plain corrupt", "^INVALIDOBJ "},
		{"PFMERGERANGE corrupt k - +", "^INVALIDOBJ "},

		{"PFCOUNTRANGE k - + UNION 1 xx", "hash"},
		{"PFCOUNT k xx", "hash"},
		{"PFCOUNT plain xx", "hash"},
		{"PFMERGE k other xx", "hash"},
		{"PFMERGE new xx", "hash"},
		{"PFMERGERANGE new xx - +", "hash"},
		{"PFMERGEAT xx now plain", "hash"},
		{"PFMERGERANGE new coarse - +", "precision"},
		{"PFMERGE plain k coarse", "precision"},
	} {
		if r := c.do(c.split(tc[0])...); !r.IsError() || !regexp.MustCompile("(?i)"+tc[1]).MatchString(r.Text) {
			t.Errorf("%s = %v, want an error matching %q", tc[0], r, tc[1])
		}
		if after := state(c); after != before {
			t.Errorf("%s changed the keys from\n%sto\n%s", tc[0], before, after)
			before = after
		}
	}
}

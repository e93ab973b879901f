package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A row is one line of the table.
type row struct {
	name    string
	work    string
	target  target
	measure func(*bench) (result, error)
}

// A target bounds a row's ratio. Redis 8 merges dense keys with AVX2, about ten
// times faster than Redis 7, so each has its own bound. The zero target only reports.
type target struct {
	redis8, redis7 float64
	ceiling        bool
	unit           string
}

func atLeast(redis8, redis7 float64) target { return target{redis8, redis7, false, "×"} }
func atMost(ratio float64) target           { return target{ratio, ratio, true, "×"} }

// A result holds each side's figures as text, and the number the target bounds.
type result struct {
	ours, redis string
	ratio       float64
}

var hundredElements = strings.Join(slices.Repeat([]string{"__rand_int__"}, 100), " ")

var rows = []row{
	{"range-minutes", "Random range in 30 days of dense minutes, against one key a minute",
		atLeast(500, 5000), ranges{data: denseMonth, keys: minuteKeys, perRun: 30}.measure},
	{"range-rollups", "The same, against hand-kept minute, hour and day keys",
		atLeast(4, 40), ranges{data: denseMonth, keys: rollupKeys, perRun: 500}.measure},
	{"range-history", "Range in 30 days of dense minutes, against one in 3 days", atMost(2), tenfoldHistory},
	{"bytes-dense", "Bytes per dense bucket, rollups included", atMost(0.7), bytesPerBucket(denseMonth)},
	{"rss-loaded", "Resident memory against `used_memory`, at 500 MB of sketches", atMost(1.3), loadedRSS},
	{"range-sparse", "Random range in 30 days at 100 a minute, against one key a minute",
		atLeast(100, 100), ranges{data: sparse100, keys: minuteKeys, perRun: 100, tolerance: 0.04}.measure},
	{"bytes-sparse-100", "Bytes per bucket of 100 elements, rollups included", atMost(2), bytesPerBucket(sparse100)},
	{"bytes-sparse-10", "Bytes per bucket of 10 elements, rollups included", atMost(2), bytesPerBucket(sparse10)},
	{"bytes-sparse-1000", "Bytes per bucket of 1,000 elements, rollups included", atMost(2), bytesPerBucket(sparse1000)},

	{"query-rolling", "365 rows of 28-day actives over dense days, against pipelined `PFCOUNT`s", atLeast(5, 50), rollingActives},
	{"query-streams", "1,000 streams by 24 hours of 20 elements, against pipelined `PFCOUNT`s", target{}, streamsByHour},
	{"query-linear", "Server time of the same for 10,000 streams, against 1,000", atMost(12), tenfoldStreams},
	{"query-p99", "p99 of adds during queries of 10,000 streams, against one query's time", target{5, 5, true, "%"}, queryLatency},
	{"keep-year", "`used_memory` after a dense year under `KEEP 1m 2d KEEP 1h 90d KEEP 1d FOREVER`", target{60, 60, true, " MB"}, tieredYear},

	{"pfcount-3", "`PFCOUNT` of 3 dense keys, `-P 16`", atLeast(3, 25),
		rate{data: threeDenseKeys, pipeline: 16, command: "PFCOUNT a b c"}.measure},
	{"pfmerge-3", "`PFMERGE` of 3 dense keys, `-P 16`", atLeast(3, 25),
		rate{data: threeDenseKeys, pipeline: 16, command: "PFMERGE dest a b c"}.measure},
	{"pfadd-p64", "`PFADD`, `-P 64`", atLeast(1, 1.05),
		rate{pipeline: 64, command: "PFADD k __rand_int__"}.measure},
	{"pfaddat-p64", "`PFADDAT` against `PFADD`, `-P 64`", atLeast(1, 1.05),
		rate{pipeline: 64, command: "PFADDAT k now __rand_int__", onRedis: "PFADD k __rand_int__"}.measure},
	{"bf-add", "`BF.ADD` against `PFADD`, `-P 64`", atLeast(0.9, 0.9), againstPFAdd("BF.ADD bloom __rand_int__")},
	{"bf-exists", "`BF.EXISTS` against `PFADD`, `-P 64`", atLeast(0.9, 0.9), againstPFAdd("BF.EXISTS bloom __rand_int__")},
	{"cf-add", "`CF.ADD` against `PFADD`, `-P 64`", atLeast(0.9, 0.9), againstPFAdd("CF.ADD cuckoo __rand_int__")},
	{"cms-incrby", "`CMS.INCRBY` against `PFADD`, `-P 64`", atLeast(0.9, 0.9), againstPFAdd("CMS.INCRBY counts __rand_int__ 1")},
	{"pfadd-100", "`PFADD` of 100 elements, `-P 64`", atLeast(1.2, 1.4),
		rate{pipeline: 64, command: "PFADD k " + hundredElements}.measure},
	{"pfaddat-100", "`PFADDAT` against `PFADD`, 100 elements, `-P 64`", atLeast(1.2, 1.4),
		rate{pipeline: 64, command: "PFADDAT k now " + hundredElements, onRedis: "PFADD k " + hundredElements}.measure},
	{"pfadd-p1", "`PFADD`, no pipeline", atLeast(0.95, 0.95),
		rate{pipeline: 1, command: "PFADD k __rand_int__"}.measure},
	{"get-p1", "`GET` among 100,000 keys, no pipeline", atLeast(0.95, 0.95),
		rate{data: stringKeys, keyspace: stringCount, pipeline: 1, command: "GET key:__rand_int__"}.measure},
	{"set-p1", "`SET` among 100,000 keys, no pipeline", atLeast(0.95, 0.95),
		rate{data: stringKeys, keyspace: stringCount, pipeline: 1, command: "SET key:__rand_int__ xxx"}.measure},
	{"get-p64", "`GET` among 100,000 keys, `-P 64`", atLeast(1, 1),
		rate{data: stringKeys, keyspace: stringCount, pipeline: 64, command: "GET key:__rand_int__"}.measure},
	{"set-p64", "`SET` among 100,000 keys, `-P 64`", atLeast(1, 1),
		rate{data: stringKeys, keyspace: stringCount, pipeline: 64, command: "SET key:__rand_int__ xxx"}.measure},

	{"journal-p64", "`PFADDAT` with the journal against `PFADD` with `appendonly yes`, `-P 64`", atLeast(1, 1),
		rate{data: journaled, pipeline: 64, command: "PFADDAT k now __rand_int__", onRedis: "PFADD k __rand_int__"}.measure},
	{"journal-set-p64", "`SET` with the journal, where every command writes, `-P 64`", atLeast(1, 1),
		rate{data: journaled, keyspace: stringCount, pipeline: 64, command: "SET key:__rand_int__ xxx"}.measure},
	{"snapshot-p99", "p99 of adds during a full snapshot of `-stored` MB, against p99 without", atMost(2), snapshotLatency},
	{"snapshot-second", "Bytes of a snapshot after 1% of buckets changed, against the first", target{1.5, 1.5, true, "%"}, secondSnapshot},
	{"startup", "Time to start on `-stored` MB of sketches", target{}, startup},
	{"linear-time", "Time of one `PFADDAT` of 1,000,000 elements, against 100,000", atMost(12), linearTime},
	{"linear-memory", "Peak memory of the same", atMost(12), linearMemory},
	{"allocations", "Allocations per command in steady state, journal on, `-P 64`", target{0.01, 0.01, true, ""}, allocations},

	countLog, countRSS, importLog,

	clusterAdds, clusterRepeats, clusterQuery, clusterRange, clusterFailover,

	{"rss-idle", "Resident memory when idle, default persistence", target{40, 40, true, " MB"}, idleRSS},
}

func (r row) format(res result, redisMajor int) string {
	if r.target == (target{}) {
		return fmt.Sprintf("| `%s` | %s | %s | %s | %s× | | |", r.name, r.work, res.ours, res.redis, figure(res.ratio))
	}
	bound := r.target.redis7
	if redisMajor >= 8 {
		bound = r.target.redis8
	}
	sign, met := "≥", res.ratio >= bound
	if r.target.ceiling {
		sign, met = "≤", res.ratio <= bound
	}
	verdict := "missed"
	if met {
		verdict = "met"
	}
	return fmt.Sprintf("| `%s` | %s | %s | %s | %s%s | %s %g%s | %s |",
		r.name, r.work, res.ours, res.redis, figure(res.ratio), r.target.unit, sign, bound, r.target.unit, verdict)
}

// figure prints about three significant digits, or a whole number with commas.
func figure(x float64) string {
	switch {
	case x < 10:
		return strconv.FormatFloat(x, 'f', 2, 64)
	case x < 100:
		return strconv.FormatFloat(x, 'f', 1, 64)
	}
	s := strconv.FormatFloat(x, 'f', 0, 64)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

package tests

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestReplayRebuildsTheSameFilterBytes(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	c, r := dial(t, server), rand.New(rand.NewPCG(7, 7))
	// All are small for their load: the filters kick and grow, and Top-K decays.
	c.expect("BF.RESERVE bloom 0.01 50\nCF.RESERVE cuckoo 256 EXPANSION 2\nCMS.INITBYDIM counts 2000 4\nTOPK.RESERVE top 10 20 3 0.9")
	for i := range 6000 {
		item := itoa(r.IntN(1 + r.IntN(5000)))
		c.Queue("BF.ADD", "bloom", item)
		c.Queue("CF.ADDNX", "cuckoo", item)
		c.Queue("CMS.INCRBY", "counts", item, "2")
		c.Queue("TOPK.INCRBY", "top", item, itoa(1+r.IntN(5)))
		c.Queue("TRIE.ADD", "trie", item)
		if i == 1000 || i == 3000 {
			c.Queue("SAVE")
		}
	}
	c.flush()
	keys := []string{"bloom", "cuckoo", "counts", "top", "trie"}
	dumps := map[string]string{}
	for _, key := range keys {
		dumps[key] = c.ok("DUMP", key).Text
	}
	server.Kill()
	check(t, server.Start())
	c = dial(t, server)
	for _, key := range keys {
		c.ok("RESTORE", "restored", "0", dumps[key], "REPLACE")
		c.ok("COPY", key, "copied", "REPLACE")
		for _, name := range []string{key, "restored", "copied"} {
			if c.ok("DUMP", name).Text != dumps[key] {
				t.Errorf("%s differs from %s before the kill", name, key)
			}
		}
	}
}

func TestASmallChangeToALargeFilterSavesLittle(t *testing.T) {
	t.Parallel()
	c := dial(t, harness.SketchDB(t))
	saved := func() int {
		c.run("SAVE")
		info, err := c.Info("persistence")
		check(t, err)
		n, err := strconv.Atoi(info["snapshot_last_bytes"])
		check(t, err)
		return n
	}
	before := c.usedMemory()
	c.expect("BF.RESERVE bloom 0.01 3000000\nCF.RESERVE cuckoo 4000000\nCMS.INITBYDIM counts 200000 5")
	items := elements("u", 0, 20_000)
	c.ok(with(items, "BF.MADD", "bloom")...)
	c.ok(with(items, "CF.INSERT", "cuckoo", "ITEMS")...)
	for _, item := range items {
		c.Queue("CMS.INCRBY", "counts", item, "1")
	}
	c.flush()
	whole := saved()
	if grown := c.usedMemory() - before; whole < 10<<20 || grown < 10<<20 {
		t.Errorf("the first snapshot took %d bytes and memory grew by %d", whole, grown)
	}
	c.expect("BF.ADD bloom new\nCF.ADD cuckoo new\nCMS.INCRBY counts new 1")
	if changes := saved(); changes > whole/100 {
		t.Errorf("three items took %d bytes, of %d", changes, whole)
	}
}

func TestGoRedisFilterHelpers(t *testing.T) {
	t.Parallel()
	for _, protocol := range []int{2, 3} {
		ctx := t.Context()
		c := redis.NewClient(&redis.Options{Addr: inMemory(t).Addr(), Protocol: protocol})
		defer c.Close()
		expect := func(cmd redis.Cmder, holds bool) {
			t.Helper()
			if cmd.Err() != nil || !holds {
				t.Errorf("RESP%d: %v", protocol, cmd)
			}
		}
		ok := func(cmd *redis.StatusCmd) { t.Helper(); expect(cmd, cmd.Val() == "OK") }
		yes := func(cmd *redis.BoolCmd) { t.Helper(); expect(cmd, cmd.Val()) }
		flags := func(cmd *redis.BoolSliceCmd, want ...bool) { t.Helper(); expect(cmd, slices.Equal(cmd.Val(), want)) }
		number := func(cmd *redis.IntCmd, want int64) { t.Helper(); expect(cmd, cmd.Val() == want) }
		numbers := func(cmd *redis.IntSliceCmd, want ...int64) { t.Helper(); expect(cmd, slices.Equal(cmd.Val(), want)) }

		ok(c.BFReserveExpansion(ctx, "b", 0.001, 1000, 3))
		yes(c.BFAdd(ctx, "b", "x"))
		flags(c.BFMAdd(ctx, "b", "x", "y"), false, true)
		flags(c.BFInsert(ctx, "b2", &redis.BFInsertOptions{Capacity: 10, Error: 0.01, NonScaling: true}, "x"), true)
		number(c.BFCard(ctx, "b"), 2)
		bloom := c.BFInfo(ctx, "b")
		expect(bloom, bloom.Val().Capacity == 1000 && bloom.Val().ItemsInserted == 2 && bloom.Val().ExpansionRate == 3)
		capacity := c.BFInfoCapacity(ctx, "b")
		expect(capacity, capacity.Val().Capacity == 1000)
		for chunk := c.BFScanDump(ctx, "b", 0).Val(); chunk.Iter != 0; chunk = c.BFScanDump(ctx, "b", chunk.Iter).Val() {
			ok(c.BFLoadChunk(ctx, "b3", chunk.Iter, chunk.Data))
		}
		flags(c.BFMExists(ctx, "b3", "x", "z"), true, false)

		ok(c.CFReserveWithArgs(ctx, "c", &redis.CFReserveOptions{Capacity: 1000, BucketSize: 4, MaxIterations: 30, Expansion: 2}))
		yes(c.CFAdd(ctx, "c", "x"))
		yes(c.CFAddNX(ctx, "c", "y"))
		flags(c.CFInsert(ctx, "c", &redis.CFInsertOptions{NoCreate: true}, "x"), true)
		numbers(c.CFInsertNX(ctx, "c", &redis.CFInsertOptions{NoCreate: true}, "x", "z"), 0, 1)
		number(c.CFCount(ctx, "c", "x"), 2)
		yes(c.CFDel(ctx, "c", "y"))
		cuckoo := c.CFInfo(ctx, "c")
		expect(cuckoo, cuckoo.Val().NumItemsInserted == 3 && cuckoo.Val().BucketSize == 4 && cuckoo.Val().MaxIteration == 30)
		for chunk := c.CFScanDump(ctx, "c", 0).Val(); chunk.Iter != 0; chunk = c.CFScanDump(ctx, "c", chunk.Iter).Val() {
			ok(c.CFLoadChunk(ctx, "c2", chunk.Iter, chunk.Data))
		}
		flags(c.CFMExists(ctx, "c2", "x", "y"), true, false)

		ok(c.CMSInitByDim(ctx, "m", 2000, 7))
		ok(c.CMSInitByProb(ctx, "m2", 0.001, 0.01))
		numbers(c.CMSIncrBy(ctx, "m", "x", 2, "y", 3), 2, 3)
		ok(c.CMSMergeWithWeight(ctx, "m2", map[string]int64{"m": 10}))
		numbers(c.CMSQuery(ctx, "m2", "x", "z"), 20, 0)
		counts := c.CMSInfo(ctx, "m2")
		expect(counts, counts.Val().Width == 2000 && counts.Val().Count == 50)

		ok(c.TopKReserveWithOptions(ctx, "t", 2, 100, 4, 0.9))
		added := c.TopKAdd(ctx, "t", "x", "y", "y")
		expect(added, len(added.Val()) == 3)
		expelled := c.TopKIncrBy(ctx, "t", "z", 5)
		expect(expelled, slices.Equal(expelled.Val(), []string{"x"}))
		flags(c.TopKQuery(ctx, "t", "x", "z"), false, true)
		numbers(c.TopKCount(ctx, "t", "y"), 2)
		list := c.TopKListWithCount(ctx, "t")
		expect(list, list.Val()["z"] == 5 && len(list.Val()) == 2)
		top := c.TopKInfo(ctx, "t")
		expect(top, top.Val().K == 2 && top.Val().Decay == 0.9)
	}
}

func TestRedisPyFilterHelpers(t *testing.T) {
	t.Parallel()
	needLibrary(t, "apt-get install python3-redis", debianPython, "-c", "import redis")
	runClient(t, debianPython, "redis_py_filters.py", 1).expect("TYPE bloom => +MBbloom--")
}

func TestChunksOfAnEqualSizedFilterAreRefused(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	for _, family := range []string{"BF", "CF"} {
		c.expect("FLUSHALL\n" + family + ".ADD a x\n" + family + ".ADD b y")
		header := c.ok(family+".SCANDUMP", "a", "0").Elems
		c.ok(family+".LOADCHUNK", "copy", itoa(header[0].Int), header[1].Text)
		foreign := c.ok(family+".SCANDUMP", "b", itoa(header[0].Int)).Elems
		if reply := c.do(family+".LOADCHUNK", "copy", itoa(foreign[0].Int), foreign[1].Text); !reply.IsError() {
			t.Errorf("%s took another filter's chunk", family)
		}
	}
}

package tests

import (
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

func TestBloomReplies(t *testing.T) {
	t.Parallel()
	for protocol, shapes := range map[string]*strings.Replacer{
		"2": strings.NewReplacer("#t", ":1", "#f", ":0", "_nil", "$nil", "%[", "*[", "{+Capacity ", "*[",
			"{+Number of filters ", "*[", "{+Number of items inserted ", "*[", "{+Expansion rate ", "*[", "{+Size ", "*["),
		"3": strings.NewReplacer("{", "%["),
	} {
		c := fresh(t)
		c.run("HELLO " + protocol)
		c.expect(shapes.Replace(`
			BF.EXISTS f a => #f
			BF.MEXISTS f a b => *[#f #f]
			BF.CARD f => :0
			BF.ADD f a => #t
			BF.ADD f a => #f
			BF.MADD f a b "" b => *[#f #t #t #f]
			BF.EXISTS f b => #t
			BF.MEXISTS f a z "" => *[#t #f #t]
			BF.CARD f => :3
			TYPE f => +MBbloom--
			BF.INFO f capacity => {+Capacity :100]
			BF.INFO f ITEMS => {+Number of items inserted :3]
			BF.INFO f EXPANSION => {+Expansion rate :2]
			BF.INSERT f NOCREATE CAPACITY 1 ITEMS c items => *[#t #t]
			BF.INSERT g capacity 1 error 0.001 expansion 3 items a b c d e => *[#t #t #t #t #t]
			BF.INFO g FILTERS => {+Number of filters :3]
			BF.INFO g CAPACITY => {+Capacity :13]
			BF.RESERVE nonscaling 0.9 2 => +OK
			BF.INFO nonscaling EXPANSION => {+Expansion rate :2]
			BF.RESERVE n 0.001 2 NONSCALING => +OK
			BF.MADD n a b c a a a a a a a => *[#t #t -ERR non scaling filter is full]
			BF.ADD n c => -ERR non scaling filter is full
			BF.ADD n a => #f
			BF.MEXISTS n a b c => *[#t #t #f]
			BF.INSERT m NONSCALING CAPACITY 1 ITEMS a b => *[#t -ERR non scaling filter is full]
			BF.RESERVE z 0.01 1 EXPANSION 0
			BF.INFO z EXPANSION => {+Expansion rate _nil]
			BF.SCANDUMP f 99999 => *[:0 $""]
			SET s text
			BF.EXISTS s a => #f
			BF.MEXISTS s a => *[#f]`))
		c.expect(shapes.Replace("BF.INFO n => %[+Capacity :2 +Size " + c.run("BF.INFO n").Map()["Size"].String() +
			" +Number of filters :1 +Number of items inserted :2 +Expansion rate _nil]"))
		bloomErrors(c)
	}
}

func bloomErrors(c conn) {
	c.expect(`
		BF.RESERVE f 0.01 10 => -ERR item exists
		BF.RESERVE x nan 10 => -ERR bad error rate
		BF.RESERVE x 1 10 => -ERR error rate must be in the range (0.000000, 1.000000)
		BF.RESERVE x 0.1 ten => -ERR bad capacity
		BF.RESERVE x 0.1 0 => -ERR capacity must be in the range [1, 1073741824]
		BF.RESERVE x 0.01 1073741824 => -ERR could not create filter: the filter would pass the limit of 512 MiB
		BF.RESERVE x 0.1 1 NONSCALNG => -Unknown argument received
		BF.RESERVE x 0.1 1 EXPANSION => -ERR no expansion
		BF.RESERVE x 0.1 1 EXPANSION y => -ERR bad expansion
		BF.RESERVE x 0.1 1 EXPANSION 32769 => -ERR expansion must be in the range [0, 32768]
		BF.RESERVE x 0.1 1 EXPANSION 2 NONSCALING => -Nonscaling filters cannot expand
		BF.INSERT x NOCREATE ITEMS a => -ERR not found
		BF.INSERT x ERROR 2 ITEMS a => -Bad error rate
		BF.INSERT x CAPACITY 0 ITEMS a => -Bad capacity
		BF.INSERT x EXPANSION -1 ITEMS a => -Bad expansion
		BF.INSERT x WHAT ITEMS a => -Unknown argument received
		BF.INFO x => -ERR not found
		BF.INFO f what => -Invalid information value
		BF.SCANDUMP x 0 => -ERR not found
		BF.SCANDUMP f y => -Second argument must be numeric
		BF.LOADCHUNK x y data => -ERR Second argument must be numeric
		BF.LOADCHUNK x 2 data => -ERR not found
		BF.LOADCHUNK x 1 data => -ERR received bad data
		EXISTS x => :0`)
	for line := range strings.SplitSeq("reserve s 0.1 1,add s a,madd s a,insert s ITEMS a,card s,info s,scandump s 0,loadchunk s 1 a", ",") {
		c.expect("bf." + line + " => -WRONGTYPE Operation against a key holding the wrong kind of value")
	}
	for line := range strings.SplitSeq("reserve x 0.1,reserve x 0.1 1 a b c d,add x a b,madd x,insert x NOCREATE ITEMS,insert x CAPACITY 5,"+
		"insert x NOCREATE ERROR,exists x,mexists x,card x y,info f a b,scandump f,loadchunk f 1", ",") {
		c.expect("bf." + line + " => -ERR wrong number of arguments for 'bf." + strings.Fields(line)[0] + "' command")
	}
}

func TestBloomMemory(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.run("BF.RESERVE f 0.01 100000 NONSCALING")
	for _, size := range []int64{c.run("BF.INFO f SIZE").Elems[0].Int, c.run("MEMORY USAGE f").Int} {
		if size*8 > 1_100_000 || size*8 < 958_000 {
			t.Errorf("100,000 items take %d bytes", size)
		}
	}
	c.run("BF.RESERVE g 0.01 3000 EXPANSION 32768")
	c.run("CONFIG SET maxmemory 100mb")
	for _, args := range [][]string{with(elements("u", 0, 4000), "BF.MADD", "g"), {"BF.RESERVE", "h", "0.01", "200000000"}} {
		if r := c.do(args...); !r.IsError() || !strings.HasPrefix(r.Text, "OOM") {
			t.Errorf("%s past maxmemory = %.80v", args[0], r)
		}
	}
	c.expect("BF.CARD g => :0\nEXISTS h => :0")
}

// bloomChunks returns the iterator and data of each chunk.
func bloomChunks(c conn, command, key string) (chunks [][2]string) {
	for iterator := "0"; ; {
		r := c.ok(command, key, iterator)
		if iterator = itoa(r.Elems[0].Int); iterator == "0" {
			return chunks
		}
		chunks = append(chunks, [2]string{iterator, r.Elems[1].Text})
	}
}

func TestBloomChunks(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t, "--appendfsync", "always")
	c := dial(t, server)
	for _, key := range []string{"f", "twin"} {
		c.ok("BF.RESERVE", key, "1e-9", "500000")
		c.ok(with(elements(key, 0, 1000), "BF.MADD", key)...)
	}
	c.run("CF.ADD cuckoo a")
	chunks, twin, cuckoo := bloomChunks(c, "BF.SCANDUMP", "f"), bloomChunks(c, "BF.SCANDUMP", "twin"), bloomChunks(c, "CF.SCANDUMP", "cuckoo")
	refuse := func(iterator, data string) {
		t.Helper()
		if got := c.do("BF.LOADCHUNK", "copy", iterator, data).String(); got != "-ERR received bad data" {
			t.Errorf("a bad chunk at %s gave %s", iterator, got)
		}
	}
	refuse("1", cuckoo[0][1])
	for i, chunk := range chunks {
		for _, at := range []int{0, 3, 4, 12, len(chunk[1]) - 1} {
			damaged := []byte(chunk[1])
			damaged[at] ^= 1
			refuse(chunk[0], string(damaged))
		}
		refuse(chunk[0], chunk[1][:len(chunk[1])-1])
		c.ok("BF.LOADCHUNK", "copy", chunk[0], chunk[1])
		refuse(twin[i][0], twin[i][1])
	}
	refuse(chunks[2][0], chunks[1][1])
	refuse("9223372036854775807", chunks[1][1])
	refuse(cuckoo[1][0], cuckoo[1][1])
	want := c.run("DUMP f").Text
	server.Kill()
	check(t, server.Start())
	c = dial(t, server)
	if c.run("DUMP f").Text != want || c.run("DUMP copy").Text != want {
		t.Error("after a crash, the filter or its copy differs from the original")
	}
}

package tests

import (
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// cuckooTranscript runs a transcript in both protocols. YES, NO and FULL stand
// for the replies that differ between them.
func cuckooTranscript(t *testing.T, transcript string) {
	t.Helper()
	c := fresh(t)
	c.expect(strings.NewReplacer("YES", ":1", "=> NO", "=> :0", " NO]", " :0]", "FULL", ":-1", "MAP", "*").Replace(transcript))
	c.expect("FLUSHALL\nHELLO 3")
	c.expect(strings.NewReplacer("YES", "#t", "=> NO", "=> #f", " NO]", " #f]", "FULL", "#f", "MAP", "%").Replace(transcript))
}

func TestCuckooCommands(t *testing.T) {
	t.Parallel()
	cuckooTranscript(t, `
		CF.EXISTS f a => NO
		CF.COUNT f a => :0
		CF.ADD f a => YES
		CF.ADD f a => YES
		CF.ADDNX f a => NO
		CF.ADDNX f "\x00\r\n" => YES
		TYPE f => +MBbloomCF
		CF.COUNT f a => :2
		CF.EXISTS f a => YES
		CF.MEXISTS f a "\x00\r\n" z => *[YES YES NO]
		CF.DEL f a => YES
		CF.DEL f a => YES
		CF.DEL f a => NO
		CF.INSERT f nocreate items a ITEMS => *[YES YES]
		CF.INSERTNX f CAPACITY 9 ITEMS a b b => *[:0 :1 :0]
		CF.INFO f => MAP[+Size :1184 +Number of buckets :512 +Number of filters :1 +Number of items inserted :4 +Number of items deleted :2 +Bucket size :2 +Expansion rate :1 +Max iterations :20]
		CF.RESERVE g 1000 expansion 3 MAXITERATIONS 7 BUCKETSIZE 4 BUCKETSIZE 8 => +OK
		CF.INFO g => MAP[+Size :1184 +Number of buckets :256 +Number of filters :1 +Number of items inserted :0 +Number of items deleted :0 +Bucket size :4 +Expansion rate :4 +Max iterations :7]
		CF.INSERT h CAPACITY 4 ITEMS a b c d e => *[YES YES YES YES YES]
		CF.RESERVE small 4 EXPANSION 0 => +OK
		CF.INSERT small ITEMS a b c d e => *[YES YES YES YES FULL]
		CF.INSERTNX small ITEMS a e => *[:0 :-1]
		CF.ADD small e => -Filter is full
		CF.ADDNX small e => -Filter is full
		CF.MEXISTS small a b c d e => *[YES YES YES YES NO]
		CF.INSERT same ITEMS `+strings.Repeat("x ", 33)+`=> *[`+strings.Repeat("YES ", 32)+`FULL]
		CF.ADD same x => -Filter is full: the filter holds too many copies of this item
		CF.COUNT same x => :32
		CF.ADD same y => YES`)
}

func TestCuckooErrors(t *testing.T) {
	t.Parallel()
	const wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"
	transcript := `
		CF.RESERVE f x => -Bad capacity
		CF.RESERVE f 3 => -Capacity must be in the range [2 * BUCKETSIZE, 1073741824]
		CF.RESERVE f 9 BUCKETSIZE 5 => -Capacity must be in the range [2 * BUCKETSIZE, 1073741824]
		CF.RESERVE f 1073741825 => -Capacity must be in the range [2 * BUCKETSIZE, 1073741824]
		CF.RESERVE f 1073741824 => -ERR Insufficient memory to create filter: the filter would pass the limit of 512 MiB
		CF.RESERVE f 99 BUCKETSIZE x => -Couldn't parse BUCKETSIZE
		CF.RESERVE f 99 MAXITERATIONS x => -Couldn't parse MAXITERATIONS
		CF.RESERVE f 99 EXPANSION x => -Couldn't parse EXPANSION
		CF.RESERVE f 999 BUCKETSIZE 256 => -BUCKETSIZE: value must be in the range [1, 255]
		CF.RESERVE f 99 MAXITERATIONS 0 => -MAXITERATIONS: value must be in the range [1, 65535]
		CF.RESERVE f 99 EXPANSION -1 => -EXPANSION: value must be in the range [0, 32768]
		CF.RESERVE f 99 COLOUR 1 => -Unknown argument received
		CF.INSERT f CAPACITY x ITEMS a => -Bad capacity
		CF.INSERT f CAPACITY 3 ITEMS a => -Capacity must be in the range [cf-bucket-size * 2, 1073741824]
		CF.INSERT f "" ITEMS a => -Unknown argument received
		CF.INSERT f NOCREATE CAPACITY 9 ITEMS a => -ERR not found
		CF.INSERTNX f NOCREATE ITEMS a => -ERR not found
		CF.DEL f a => -Not found
		CF.INFO f => -ERR not found
		CF.SCANDUMP f 0 => -ERR not found
		CF.LOADCHUNK f 0 junk => -Invalid position
		CF.LOADCHUNK f 1 junk => -Invalid header
		EXISTS f => :0
		CF.RESERVE f 99
		CF.RESERVE f 99 => -ERR item exists
		CF.SCANDUMP f x => -Invalid position
		SET s text
		CF.EXISTS s a => NO
		CF.COUNT s a => :0
		CF.DEL s a => -Not found`
	for line := range strings.SplitSeq("RESERVE s 9,ADD s a,ADDNX s a,INSERT s ITEMS a,INSERTNX s ITEMS a,INFO s,SCANDUMP s 0,LOADCHUNK s 1 x", ",") {
		transcript += "\nCF." + line + " => " + wrongType
	}
	for line := range strings.SplitSeq("reserve f,reserve f 9 EXPANSION,add f a b,addnx f,insert f NOCREATE ITEMS,insert f CAPACITY 9,"+
		"insertnx f NOCREATE CAPACITY,exists f a b,mexists f,count f,del f,info f x,scandump f,loadchunk f 1", ",") {
		transcript += "\nCF." + line + " => -ERR wrong number of arguments for 'cf." + strings.Fields(line)[0] + "' command"
	}
	cuckooTranscript(t, transcript)
}

func TestCuckooExpansionsEnd(t *testing.T) {
	t.Parallel()
	cuckooTranscript(t, "CF.INSERT f CAPACITY 4 ITEMS "+strings.Join(elements("i", 0, 128), " ")+`
		CF.ADD f more => -Maximum expansions reached
		CF.INSERT f ITEMS more => -Maximum expansions reached
		CF.DEL f i0 => YES
		CF.INSERT f ITEMS more most => *[YES FULL]
		CF.MEXISTS f `+strings.Join(elements("i", 1, 128), " ")+" => *["+strings.Repeat("YES ", 126)+"YES]")
}

func TestCuckooGrowthRespectsMaxMemory(t *testing.T) {
	t.Parallel()
	c := fresh(t, "--maxmemory", "100mb")
	c.run("CF.RESERVE f 8192 EXPANSION 32768")
	for _, item := range elements("i", 0, 8193) {
		if r := c.do("CF.ADD", "f", item); r.IsError() {
			before := c.run("DUMP f").Text
			again := c.do("CF.INSERT", "f", "ITEMS", item)
			if !strings.HasPrefix(r.Text, "OOM") || !strings.HasPrefix(again.Text, "OOM") || c.run("DUMP f").Text != before {
				t.Errorf("%v, then %v, or the filter changed", r, again)
			}
			return
		}
	}
	t.Error("the filter grew past maxmemory")
}

func TestCuckooChunksAndReplay(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t, "--appendfsync", "always")
	c := dial(t, server)
	chunks := func(key string) (list []string) {
		for at := "0"; ; {
			r := c.ok("CF.SCANDUMP", key, at)
			if at = r.Elems[0].Text; at == "0" {
				return list
			}
			list = append(list, at, r.Elems[1].Text)
		}
	}
	c.ok(with(elements("i", 0, 5000), "CF.INSERT", "f", "ITEMS")...)
	c.expect("CF.DEL f i7 => :1\nCF.RESERVE full 64 EXPANSION 0")
	c.ok(with(elements("i", 0, 200), "CF.INSERT", "full", "ITEMS")...)
	for _, item := range elements("j", 0, 20) {
		c.do("CF.ADD", "full", item)
	}
	grown, full := chunks("f"), chunks("full")
	for chunk := range slices.Chunk(grown, 2) {
		c.ok(with(chunk, "CF.LOADCHUNK", "copy")...)
	}
	server.Kill()
	check(t, server.Start())
	c = dial(t, server)
	if !slices.Equal(chunks("f"), grown) || !slices.Equal(chunks("copy"), grown) || !slices.Equal(chunks("full"), full) {
		t.Error("the replay gave other bytes")
	}
	c.expect("CF.MEXISTS copy i0 i4999 => *[:1 :1]")
}

package tests

import (
	"slices"
	"strings"
	"testing"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// frequencyTranscript runs in both protocols, filling in what differs.
func frequencyTranscript(t *testing.T, transcript string) {
	t.Helper()
	transcript = strings.NewReplacer(
		"<wrongtype>", "-WRONGTYPE Operation against a key holding the wrong kind of value",
		"<arity>", "-ERR wrong number of arguments for",
		"<increment>", "-TopK: increment must be an integer greater or equal to 0"+strings.Repeat(" ", 28)+"and smaller or equal to 100,000",
	).Replace(transcript)
	c := fresh(t)
	c.expect(strings.NewReplacer("<map>", "*", "<nil>", "$nil", "<yes>", ":1", "<no>", ":0", "<0.9>", `$"0.9"`).Replace(transcript))
	c.expect("FLUSHALL\nHELLO 3")
	c.expect(strings.NewReplacer("<map>", "%", "<nil>", "_nil", "<yes>", "#t", "<no>", "#f", "<0.9>", ",0.9").Replace(transcript))
}

func TestCountMinCommands(t *testing.T) {
	t.Parallel()
	frequencyTranscript(t, `
		SET text x
		CMS.INITBYDIM a 2000 7 => +OK
		CMS.INITBYPROB b 0.001 0.01 => +OK
		CMS.INITBYPROB small 0.5 0.25 => +OK
		CMS.INFO small => <map>[+width :4 +depth :2 +count :0]
		TYPE a => +CMSk-TYPE
		CMS.INCRBY a x 5 "\x00" 3 x 1 y 0 => *[:5 :3 :6 :0]
		CMS.INCRBY b x 10 => *[:10]
		CMS.QUERY a x "\x00" "" => *[:6 :3 :0]
		CMS.MERGE a 2 a b => +OK
		CMS.MERGE a 2 b a weights -1 2 => +OK
		CMS.INFO a => <map>[+width :2000 +depth :7 +count :28]
		COPY a WEIGHTS
		CMS.MERGE b 1 WEIGHTS => +OK
		CMS.QUERY b x => *[:22]
		COMMAND GETKEYS CMS.MERGE d 2 a b WEIGHTS 1 2 => *[$"d" $"a" $"b"]
		CMS.INCRBY b x 4294967273 x 1 y 4294967296 y 1 => *[:4294967295 -CMS: INCRBY overflow -CMS: INCRBY overflow :1]

		CMS.INITBYDIM a 1 1 => -CMS: key already exists
		CMS.INITBYPROB text 0.1 0.1 => -CMS: key already exists
		CMS.INITBYDIM n 0 1 => -CMS: invalid width
		CMS.INITBYDIM n 1 x => -CMS: invalid depth
		CMS.INITBYDIM n 9223372036854775807 2 => -CMS: Insufficient memory to create the key: the counters would take more than the limit of 512 MiB
		CMS.INITBYDIM n 1 4097 => -CMS: Insufficient memory to create the key: depth 4097 is over the limit of 4096
		CMS.INITBYPROB n 1e-320 0.5 => -CMS: Insufficient memory to create the key: the counters would take more than the limit of 512 MiB
		CMS.INITBYPROB n nan 0.1 => -CMS: invalid overestimation value
		CMS.INITBYPROB n 0.1 1 => -CMS: invalid prob value
		CMS.INCRBY a x 1 y => <arity> 'cms.incrby' command
		CMS.INCRBY a x 1 y z => -CMS: Cannot parse number
		CMS.INCRBY a x 1 y -1 => -CMS: Number cannot be negative
		CMS.INCRBY n x 1 => -CMS: key does not exist
		CMS.QUERY n x => -CMS: key does not exist
		CMS.INFO n => -CMS: key does not exist
		CMS.MERGE n 1 a => -CMS: key does not exist
		CMS.MERGE a 1 n => -CMS: key does not exist
		CMS.INCRBY text x 1 => <wrongtype>
		CMS.QUERY text x => <wrongtype>
		CMS.INFO text => <wrongtype>
		CMS.MERGE a 1 text => <wrongtype>
		CMS.MERGE a x b => -CMS: invalid numkeys
		CMS.MERGE a 0 b => -CMS: Number of keys must be positive
		CMS.MERGE a 2 b => -CMS: wrong number of keys
		CMS.MERGE a 1 b WEIGHTS 1 2 => -CMS: wrong number of keys/weights
		CMS.MERGE a 1 b WEIGHTS 1.5 => -CMS: invalid weight value
		CMS.MERGE a 1 small => -CMS: width/depth is not equal
		CMS.MERGE a 2 a b => -CMS: MERGE overflow
		CMS.MERGE a 1 a WEIGHTS -1 => -CMS: MERGE overflow
		CMS.QUERY a x "\x00" => *[:22 :6]
		EXISTS n => :0`)
}

func TestTopKCommands(t *testing.T) {
	t.Parallel()
	frequencyTranscript(t, `
		SET text x
		TOPK.RESERVE d 3 => +OK
		TOPK.INFO d => <map>[+k :3 +width :8 +depth :7 +decay <0.9>]
		TOPK.LIST d => *[]
		TYPE d => +TopK-TYPE
		TOPK.RESERVE k 2 100 5 1 => +OK
		TOPK.ADD k "" "a\x00b" "a\x00b" => *[<nil> <nil> <nil>]
		TOPK.INCRBY k c 5 d 100000 e 0 => *[$"" $"a\x00b" <nil>]
		TOPK.QUERY k c "a\x00b" e => *[<yes> <no> <no>]
		TOPK.COUNT k c "a\x00b" e => *[:5 :2 :0]
		TOPK.LIST k => *[$"d" $"c"]
		TOPK.INCRBY k c 1 c 100001 c 1 => *[<nil> <increment> <increment>]
		TOPK.INCRBY k c -1 => *[<increment>]
		TOPK.INCRBY k c x => *[<increment>]
		TOPK.LIST k WithCount => *[$"d" :100000 $"c" :6]

		TOPK.RESERVE text 1 => -TopK: key already exists
		TOPK.RESERVE n 1 8 => <arity> 'topk.reserve' command
		TOPK.RESERVE n 0 => -TopK: invalid k
		TOPK.RESERVE n 1 4294967296 1 1 => -TopK: invalid width
		TOPK.RESERVE n 1 1 x 1 => -TopK: invalid depth
		TOPK.RESERVE n 1 1 1 1.1 => -TopK: invalid decay value. must be '<= 1' & '> 0'
		TOPK.RESERVE n 4294967295 => -ERR Insufficient memory to create topk data structure: the sketch would take more than the limit of 512 MiB
		TOPK.RESERVE n 1 1 257 1 => -ERR Insufficient memory to create topk data structure: depth 257 is over the limit of 256
		TOPK.INCRBY k a 1 b => <arity> 'topk.incrby' command
		TOPK.LIST k WITHCOUNT x => <arity> 'topk.list' command
		TOPK.LIST k WITH => -WITHCOUNT keyword expected
		TOPK.LIST k WITHCOUNTS => -WITHCOUNT keyword expected`+func() (lines string) {
		for _, command := range []string{"ADD @ a", "INCRBY @ a 1", "QUERY @ a", "COUNT @ a", "LIST @", "INFO @"} {
			lines += "\nTOPK." + strings.Replace(command, "@", "n", 1) + " => -TopK: key does not exist"
			lines += "\nTOPK." + strings.Replace(command, "@", "text", 1) + " => <wrongtype>"
		}
		return lines
	}())
}

func TestTopKOverflowKeepsTheCount(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.run("TOPK.RESERVE k 1")
	c.ok(with(slices.Repeat([]string{"a", "100000"}, 42949), "TOPK.INCRBY", "k")...)
	c.expect(`
		TOPK.INCRBY k a 100000 a 67295 => *[-TopK: the item's count would pass 4294967295 $nil]
		TOPK.COUNT k a => *[:4294967295]`)
}

func TestFrequencySketchesReplayToTheSameBytes(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t, "--appendonly", "yes", "--appendfsync", "always")
	c := dial(t, server)
	c.expect("TOPK.RESERVE top 5\nCMS.INITBYPROB cms 0.001 0.01")
	for round := range 4 {
		c.ok(with(elements("u", 0, 100*(round+1)), "TOPK.ADD", "top")...)
		c.run("TOPK.INCRBY top u1 40 v 900 w bad")
		c.run("CMS.INCRBY cms a 3 b 4294967296 c 1")
		c.run("CMS.MERGE cms 1 cms WEIGHTS 2")
		if round == 1 {
			c.run("SAVE")
		}
	}
	before := c.run("DUMP top").Text + c.run("DUMP cms").Text
	server.Kill()
	check(t, server.Start())
	c = dial(t, server)
	if c.run("DUMP top").Text+c.run("DUMP cms").Text != before {
		t.Error("the sketches differ after a crash")
	}
}

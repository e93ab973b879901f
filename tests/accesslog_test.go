package tests

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

// The log is 10,000 requests from "Common Data Formats/apache_logs" in
// elastic/examples (Elastic, Apache License 2.0), with addresses replaced one for
// one and paths cut to their section. It is not part of this repository;
// SKETCHDB_ACCESS_LOG gives its path.
func realAccessLog(t *testing.T) string {
	path := os.Getenv("SKETCHDB_ACCESS_LOG")
	if path == "" {
		t.Skip("the access log is absent; set SKETCHDB_ACCESS_LOG to its path")
	}
	return path
}

func TestRealAccessLog(t *testing.T) {
	t.Parallel()
	log, err := os.ReadFile(realAccessLog(t))
	check(t, err)
	cli := harness.Tool(t, "redis-cli")

	var commands bytes.Buffer
	for line := range strings.Lines(string(log)) {
		f := strings.Fields(line)
		at, err := time.Parse("[02/Jan/2006:15:04:05-0700]", f[3]+f[4])
		check(t, err)
		fmt.Fprintf(&commands, "PFADDAT site %s %s\r\n", at.Format(time.RFC3339), f[0])
		commands.WriteString(frame("PFADDAT", "section:"+f[6], itoa(at.Unix()), f[0]))
	}
	s := harness.SketchDB(t)
	pipe := exec.CommandContext(t.Context(), cli, "-h", "127.0.0.1", "-p", itoa(s.Port), "--pipe")
	pipe.Stdin = &commands
	if out, err := pipe.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("errors: 0, replies: 20000")) {
		t.Fatalf("redis-cli --pipe: %v\n%.1000s", err, out)
	}

	const saigon = " TZ Asia/Ho_Chi_Minh"
	exact := map[string]int64{
		"site - +":                               1753,
		"site 2015-05-17 2015-05-18":             341,
		"site 2015-05-18 2015-05-19":             627,
		"site 2015-05-19 2015-05-20":             561,
		"site 2015-05-20 2015-05-21":             505,
		"site 2015-05-17 2015-05-18" + saigon:    174,
		"site 2015-05-18 2015-05-19" + saigon:    600,
		"site 2015-05-19 2015-05-20" + saigon:    608,
		"site 2015-05-20 2015-05-21" + saigon:    537,
		"site 2015-05-21 2015-05-22" + saigon:    149,
		"site 2015-05-18T12:00 2015-05-19T12:00": 634,

		"section:/blog/ - +":                                 449,
		"section:/presentations/ - +":                        347,
		"section:/blog/ - + UNION 1 section:/presentations/": 771,
	}
	series := map[string][]int64{
		"- + MATCH section:*":                                {1753},
		"2015-05-17 2015-05-21 KEYS 1 site STEP 1d":          {341, 627, 561, 505},
		"2015-05-17 2015-05-22 KEYS 1 site STEP 1d" + saigon: {174, 600, 608, 537, 149},
		"2015-05-18T12:00 2015-05-19T12:00 MATCH section:*":  {634},
	}
	count := func(when string) {
		c := dial(t, s)
		for query, want := range series {
			if got := counts(c.run("PFQUERY " + query)); !slices.Equal(got, want) {
				t.Errorf("%s the restart: PFQUERY %s counts %v, want %v", when, query, got, want)
			}
		}
		c.expectMap("PFCOMPARE section:/blog/ - + section:/presentations/ - +", "a=449 b=347 union=771 both=25")
		c.expectMap("PFCOMPARE site 2015-05-18 2015-05-19 site 2015-05-19 2015-05-20", "both=81")
		c.expect("PFRETENTION site 2015-05-18 2015-05-20 STEP 1d => *[*[:1431907200 :627 *[:81]] *[:1431993600 :561 *[]]]")
		for query, want := range exact {
			if got := c.run("PFCOUNTRANGE " + query).Int; got < want-1 || got > want+1 {
				t.Errorf("%s the restart: PFCOUNTRANGE %s = %d, want %d to within 1", when, query, got, want)
			}
		}
	}
	count("before")
	check(t, s.Restart())
	count("after")
}

package tests

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

var bucketedAlgorithms = []string{
	"ALGO HLL++ ESTIMATOR EMPIRICAL", "ALGO HLL", "ALGO ELL", "ALGO ELL HASH XXHASH PRECISION 12", "ALGO LOGLOG", "ALGO PCSA", "ALGO LINEAR",
}

func (c conn) refuses(line, cause string) {
	c.t.Helper()
	if reply := c.do(c.split(line)...); !reply.IsError() || !strings.Contains(reply.Text, cause) {
		c.t.Errorf("%s = %v, want an error with %q", line, reply, cause)
	}
}

func TestEveryAlgorithmHoldsTheRangeInvariant(t *testing.T) {
	t.Parallel()
	const minutes, each = 40, 1500
	for _, options := range bucketedAlgorithms {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			server := harness.SketchDB(t)
			c, r := dial(t, server), rand.New(rand.NewPCG(6, 6))
			c.run("PFRESERVE w " + options)
			visitors := func(from, to int) []string { return elements("u", from*each/2, (to+1)*each/2) }
			for i, m := range r.Perm(minutes) {
				c.ok(with(visitors(m, m+1), "PFADDAT", "w", itoa(noon+60*m))...)
				if i == minutes/2 {
					c.run("SAVE")
				}
			}
			server.Kill()
			check(t, server.Start())
			c = dial(t, server)
			c.ok("RESTORE", "copy", "0", c.run("DUMP w").Text)
			stdError, err := strconv.ParseFloat(c.run("PFINFO w").Map()["standard-error"].Text, 64)
			if err != nil || stdError < 0.005 || stdError > 0.01 {
				t.Fatalf("the standard error is %v, %v", stdError, err)
			}

			for range 5 {
				from := r.IntN(minutes)
				to := from + 1 + r.IntN(minutes-from)
				c.expect("DEL whole\nPFRESERVE whole BUCKET NONE " + options)
				c.ok(with(visitors(from, to), "PFADD", "whole")...)
				want, span := c.run("PFCOUNT whole").Int, itoa(noon+60*from)+" "+itoa(noon+60*to)
				if truth := float64(len(visitors(from, to))); math.Abs(float64(want)-truth) > 4*stdError*truth {
					t.Errorf("counted %d of %v", want, truth)
				}
				c.expect("PFCOUNTRANGE w " + span + " UNION 1 copy => :" + itoa(want))
				rows := c.run("PFQUERY " + span + " KEYS 1 w STEP 1m WINDOW " + itoa(to-from) + "m").Elems
				if got := rows[len(rows)-1].Elems[2].Int; got != want {
					t.Errorf("the last rolling window counts %d, want %d", got, want)
				}
			}
			overlap := c.run("PFCOMPARE w - " + itoa(noon+1200) + " copy " + itoa(noon+600) + " + WITHBOUNDS").Map()
			if truth := int64(len(visitors(10, 20))); overlap["both-low"].Int > truth+200 || overlap["both-high"].Int < truth-200 {
				t.Errorf("the overlap of %d is %v", truth, overlap)
			}
			before := c.run("PFCOUNT w").Int
			c.expect("PFALTER w KEEP 1m 5m KEEP 10m FOREVER\nPFCOUNT w => :" + itoa(before))
		})
	}
}

func TestAlgorithmErrorsNameTheirCause(t *testing.T) {
	t.Parallel()
	c := fresh(t)
	c.expect(`PFRESERVE ell ALGO ELL
		PFRESERVE tiny ALGO LINEAR CAPACITY 10 ERROR 0.1
		PFRESERVE linear ALGO LINEAR
		PFRESERVE live ALGO SLIDING SPAN 1h
		PFRESERVE longer ALGO SLIDING SPAN 2h
		PFADDAT w now a
		PFADD plain a`)
	c.ok(with(elements("u", 0, 20_000), "PFADD", "tiny")...)
	c.expectMap("PFINFO linear", "algorithm=linear bits=154171")
	c.expectMap("PFINFO live", "algorithm=sliding span=3600")
	for line, cause := range map[string]string{
		"PFRESERVE k ALGO BLOOM":                                   "unknown algorithm",
		"PFRESERVE k ALGO SLIDING":                                 "needs a SPAN",
		"PFRESERVE k SPAN 1h":                                      "SPAN",
		"PFRESERVE k ALGO SLIDING SPAN 1h BUCKET 1m":               "no buckets",
		"PFRESERVE k ALGO ELL ESTIMATOR ERTL":                      "ESTIMATOR",
		"PFRESERVE k CAPACITY 10":                                  "LINEAR",
		"PFRESERVE k ERROR 0.1":                                    "LINEAR",
		"PFRESERVE k ALGO LINEAR PRECISION 12":                     "PRECISION",
		"PFRESERVE k ALGO LINEAR ERROR 1":                          "between 0 and 1",
		"PFRESERVE k ALGO LINEAR CAPACITY 9000000000000 ERROR .01": "bits",
		"PFCOUNT ell w":                                            "different algorithms",
		"PFCOUNT plain ell":                                        "different algorithms",
		"PFMERGE k ell":                                            "different algorithms",
		"PFMERGE ell w":                                            "different algorithms",
		"PFMERGEAT ell now plain":                                  "different algorithms",
		"PFCOMPARE ell - + w - +":                                  "different algorithms",
		"PFCOUNT linear tiny":                                      "different sizes",
		"PFCOUNT tiny":                                             "full",
		"PFQUERY - + KEYS 1 tiny STEP 1m":                          "full",
		"PFCOUNTRANGE live -10m -5m":                               "end now",
		"PFCOUNTRANGE live -2h now":                                "SPAN of 1h",
		"PFADDAT live -2h a":                                       "SPAN of 1h",
		"PFADDAT live +1h a":                                       "future",
		"PFQUERY -10m now KEYS 1 live STEP 1m":                     "no buckets",
		"PFRETENTION live -10m now STEP 1m":                        "no buckets",
		"PFDELRANGE live - +":                                      "no buckets",
		"PFMERGEAT live now plain":                                 "no buckets",
		"PFALTER live KEEP 1m 1h":                                  "no buckets",
		"PFMERGE live longer":                                      "different spans",
		"PFMERGE w live":                                           "different algorithms",
	} {
		c.refuses(line, cause)
	}
	c.expect("EXISTS k => :0\nCONFIG SET maxmemory 20mb")
	c.refuses("PFRESERVE k ALGO LINEAR CAPACITY 10000000000", "OOM")
}

func TestSlidingWindowsEqualAPlainKeyOfTheirElements(t *testing.T) {
	t.Parallel()
	server := harness.SketchDB(t)
	c, now := dial(t, server), int(time.Now().Unix())
	c.expect("PFRESERVE a ALGO SLIDING SPAN 1h\nPFRESERVE b ALGO SLIDING SPAN 1h\nPFCOUNTRANGE a - + => :0")
	seenAgo := func(seconds int) []string { return elements("u", seconds*20, seconds*20+60) }
	for i, ago := range rand.New(rand.NewPCG(7, 7)).Perm(1000) {
		c.Queue(with(seenAgo(ago), "PFADDAT", []string{"a", "b"}[i%2], itoa(now-ago))...)
		if i == 500 {
			c.Queue("SAVE")
		}
	}
	c.flush()
	server.Kill()
	check(t, server.Start())
	c = dial(t, server)
	c.ok("RESTORE", "both", "0", c.run("DUMP a").Text)
	c.run("PFMERGE both b")
	for _, ago := range []int{0, 1, 59, 61, 999} {
		c.ok(with(elements("u", 0, ago*20+60), "PFADD", "plain")...)
		want, from := itoa(c.run("PFCOUNT plain").Int), itoa(now-ago)
		c.expect("PFCOUNTRANGE a " + from + " now UNION 1 b => :" + want + "\nPFCOUNTRANGE both " + from + " + => :" + want)
	}
	c.expect("PFCOUNT both => :" + itoa(c.run("PFCOUNT plain").Int))
}

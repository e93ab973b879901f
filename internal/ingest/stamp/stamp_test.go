package stamp

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func observed(t *testing.T, format, column string, zone *time.Location) (p *Parser, first []byte) {
	t.Helper()
	p, err := New(format, zone)
	if err != nil {
		t.Fatal(err)
	}
	values := strings.Split(column, "|")
	for _, value := range values {
		p.Observe([]byte(value))
	}
	return p, []byte(values[0])
}

func TestSpellings(t *testing.T) {
	const moment, midnight = "2015-05-17 22:05:03", "2015-05-17 00:00:00"
	for _, c := range [][3]string{
		{"", "2015-05-17T22:05:03Z", moment}, {"", " 2015-05-17 22:05:03,123 UTC", moment},
		{"", "2015-05-18T05:05:03.5+07:00", moment}, {"", "[17/May/2015:17:05:03 -0500]", moment},
		{"", "Sun, 17 May 2015 22:05:03 GMT", moment}, {"", "Sun May 17 22:05:03 +0000 2015", moment},
		{"", "Mon May 18 2015 05:05:03 GMT+0700 (Indochina Time)", moment}, {"", "20150517T220503Z", moment},
		{"", "May 17th, 2015 at 10:05:03\u202fp.m.", moment}, {"", "5/17/15 10:05:03 PM", moment},
		{"", "17.5.2015 22:5:3", moment}, {"", "2015/5/17 12:00 AM", midnight}, {"", "17-May-15", midnight},
		{"", "1431900303", moment}, {"", "1431900303.9", moment}, {"", "1431900303999", moment}, {"", "1.431900303e9", moment},
		{"", "1431900303000000", moment}, {"", "1431900303000000000", moment}, {"", "20150517220503", moment},
		{"", "42141.92017361", moment}, {"", "42141", midnight},
		{"", "01/02/2015|junk|31/31/2015|13/02/2015", "2015-02-01 00:00:00"}, {"", "01/02/2015|02/13/2015", "2015-01-02 00:00:00"},
		{"", "02/02/2015", "2015-02-02 00:00:00"}, {"", "20261221|20269999", "1970-08-23 12:07:01"},
		{"", "20150517|2015-05-18", midnight}, {"", "2015年5月17日 22:05:03", moment},
		{"ymd", "20150517", midnight}, {"ymd", "15/05/17", midnight}, {"unix-ms", "5000", "1970-01-01 00:00:05"},
		{"%d%m%Y %-I.%M.%S %p", "17052015 10.05.03 pm", moment}, {"%Y-%j", "2015-137", midnight},
		{"%d/%b/%Y:%T %z", "17/May/2015:23:05:03 +0100", moment},
	} {
		p, value := observed(t, c[0], c[1], nil)
		if err := p.Settle(); err != nil {
			t.Errorf("%q: %v", c, err)
		}
		unix, err := p.Parse(value)
		if got := time.Unix(unix, 0).UTC().Format(time.DateTime); err != nil || got != c[2] {
			t.Errorf("%q: got %s, %v", c, got, err)
		} else if n := testing.AllocsPerRun(5, func() { p.last = p.last[:0]; _, _ = p.Parse(value) }); n != 0 {
			t.Errorf("%q: %v allocations", c, n)
		}
	}
}

func TestDoubtNamesTheFlag(t *testing.T) {
	for _, column := range []string{"01/02/2026|03/03/2026", "1.2.26", "20261221|20260231", "17", "soon", "10.1.20.3", "2026-02-30"} {
		p, value := observed(t, "", column, nil)
		err := p.Settle()
		if p.Settled() || err == nil || !strings.Contains(err.Error(), "--time-format") || !strings.Contains(err.Error(), string(value)) {
			t.Errorf("%s: settled %v, %v", column, p.Settled(), err)
		}
	}
}

func TestClockChanges(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	p, _ := observed(t, "iso", "", zone)
	for unix := int64(1767225600); unix < 1798761600; unix += 1801 {
		text := time.Unix(unix, 0).In(zone).Format(time.DateTime)
		want := unix
		if time.Unix(unix-3600, 0).In(zone).Format(time.DateTime) == text {
			want -= 3600
		}
		if got, err := p.Parse([]byte(text)); got != want || err != nil {
			t.Fatalf("%s = %d, %v; want %d", text, got, err, want)
		}
	}
}

// The shortcut within an hour must agree with reading each value afresh.
func TestNeighboursReadAsAlone(t *testing.T) {
	zone, err := time.LoadLocation("Australia/Lord_Howe") // moves by half an hour
	if err != nil {
		t.Fatal(err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, sample := range []string{
		"2026-10-04 02:15:03", "2026-04-05T01:15:03.250", "17/May/2015:10:05:03 +0530", "[5/17/15 10:05:03 PM]",
		"Sun May 17 22:05:03 2015", "1970-01-01T00:35:00+00:30", "2015-05-17 10+05:30",
	} {
		p, _ := observed(t, "mdy", "", zone)
		for range 3000 {
			value := []byte(sample)
			value[random.IntN(len(value))] = "0123456789:. x"[random.IntN(14)]
			_, _ = p.Parse([]byte(sample))
			got, gotErr := p.Parse(value)
			fresh, _ := observed(t, "mdy", "", zone)
			if want, wantErr := fresh.Parse(value); got != want || (gotErr == nil) != (wantErr == nil) {
				t.Fatalf("%s after %s: %d, %v; alone: %d, %v", value, sample, got, gotErr, want, wantErr)
			}
		}
	}
}

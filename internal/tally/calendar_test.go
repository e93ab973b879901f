package tally

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

// Around odd clock changes, any time of a step must lead back to that step, and
// each step must start where the one before ended. Otherwise events would be lost.
func TestStepsCoverTimeOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, dates := range map[string][]string{
		"UTC":                 {"1970-01-01", "9999-12-31"},
		"America/New_York":    {"1970-01-01", "2026-03-08", "2026-11-01", "2040-12-31"},
		"America/Havana":      {"2026-03-08", "2026-11-01"}, // midnight is skipped, then repeated
		"America/St_Johns":    {"2006-04-02", "2006-10-29"}, // back from 00:01 into the day before
		"Australia/Lord_Howe": {"2026-04-05", "2026-10-04"}, // by half an hour
		"Antarctica/Troll":    {"2026-03-29", "2026-10-25"}, // by two hours
		"Pacific/Apia":        {"2011-12-30"},               // by a day
		"Africa/Monrovia":     {"1972-01-07"},               // by 44m30s
	} {
		zone, err := timespec.ParseZone([]byte(name))
		if err != nil {
			t.Fatal(err)
		}
		for _, text := range []string{"7m", "30m", "1h", "90m", "2h", "5h", "1d", "1d12h", "1w", "1mo", "1y"} {
			step, _ := timespec.ParseDuration([]byte(text))
			c, err := newCalendar(step, zone)
			if err != nil {
				t.Fatal(err)
			}
			for _, date := range dates {
				middle, _ := time.Parse(time.DateOnly, date)
				for s := c.step(max(middle.Unix()-day, 0)); s.from < middle.Unix()+2*day; {
					for _, at := range []int64{s.from, s.to - 1, s.from + random.Int64N(s.to-s.from)} {
						if c.recent[uint64(at/c.grain)%uint64(len(c.recent))] = (span{}); c.step(at) != s {
							t.Fatalf("%s by %s: %d is in %v and in %v", name, text, at, s, c.step(at))
						}
					}
					next := c.step(s.to)
					if next.from != s.to || next.to <= next.from {
						t.Fatalf("%s by %s: %v follows %v", name, text, next, s)
					}
					s = next
				}
			}
		}
	}
}

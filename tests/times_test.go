package tests

import (
	"testing"
	"time"
)

// resolve returns the Unix second that the server reads a time as, seen through
// a key with one-second buckets.
func resolve(c conn, text, zone string) int64 {
	c.t.Helper()
	if zone != "" {
		return c.ok("PFCOUNTRANGE", "seconds", text, "9999-01-01", "TZ", zone, "WITHBOUNDS").Map()["from"].Int
	}
	c.expect("DEL probe\nPFRESERVE probe BUCKET 1s")
	c.ok("PFADDAT", "probe", text, "a")
	return c.run("PFINFO probe").Map()["first"].Int
}

func withSeconds(t *testing.T) conn {
	c := fresh(t)
	c.expect("PFRESERVE seconds BUCKET 1s\nPFADDAT seconds 0 a\nPFADDAT seconds 9999-06-01 a")
	return c
}

func TestAbsoluteTimes(t *testing.T) {
	t.Parallel()
	c := withSeconds(t)
	for _, tc := range []struct {
		text, zone string
		want       int64
	}{
		{"0", "", 0},
		{"1714564800", "", noon},
		{"1714564800.999", "", noon},
		{"1714564801999", "", noon + 1},
		{"1714564801999.5", "", noon + 1},
		{"1714564802999999", "", noon + 2},
		{"1714564803999999999", "", noon + 3},
		{"99999999999", "", 99999999999},
		{"100000000000", "", 100000000},
		{"99999999999999", "", 99999999999},
		{"100000000000000", "", 100000000},
		{"99999999999999999", "", 99999999999},
		{"100000000000000000", "", 100000000},
		{"2024-05-01", "", noon - 12*3600},
		{"2024-05-01T12:00", "", noon},
		{"2024-05-01 12:00:07", "", noon + 7},
		{"2024-05-01T12:00:07.9Z", "", noon + 7},
		{"2024-05-01T19:00:00+07:00", "", noon},
		{"2024-05-01T08:30:00-03:30", "", noon},
		{"2024-05-01T19:00", "Asia/Ho_Chi_Minh", noon},
		{"2024-05-01T17:45", "+05:45", noon},
		{"2024-05-01T12:00", "UTC", noon},
		{"2024-05-01T12:00:00Z", "Asia/Tokyo", noon},
		{"1714564800", "Asia/Tokyo", noon},
		// The clocks went forward between these two midnights.
		{"2024-03-10", "America/New_York", 1710046800},
		{"2024-03-11", "America/New_York", 1710046800 + 23*3600},
	} {
		if got := resolve(c, tc.text, tc.zone); got != tc.want {
			t.Errorf("%q in %q = %d, want %d", tc.text, tc.zone, got, tc.want)
		}
	}
}

func TestRelativeTimes(t *testing.T) {
	t.Parallel()
	c := withSeconds(t)
	for _, zone := range []string{"", "Asia/Ho_Chi_Minh", "America/New_York"} {
		location, err := time.LoadLocation(zone)
		check(t, err)
		for _, tc := range []struct {
			text         string
			midnight     bool
			months, days int
			offset       time.Duration
		}{
			{text: "now"}, {text: "NOW"}, {text: "*"},
			{text: "-30s", offset: -30 * time.Second},
			{text: "-5m", offset: -5 * time.Minute},
			{text: "now-90", offset: -90 * time.Second},
			{text: "now+1h30m", offset: 90 * time.Minute},
			{text: "now-30d", days: -30},
			{text: "now-1W", days: -7},
			{text: "today", midnight: true},
			{text: "Yesterday", midnight: true, days: -1},
			{text: "today-7d", midnight: true, days: -7},
			// Half a year back is across a change of the clocks for most of the year.
			{text: "today-180d", midnight: true, days: -180},
			{text: "today-1mo", midnight: true, months: -1},
			{text: "today-1y", midnight: true, months: -12},
			{text: "yesterday+12h", midnight: true, days: -1, offset: 12 * time.Hour},
		} {
			at := func() int64 {
				now := time.Now().In(location)
				y, m, d := now.Date()
				if tc.months != 0 {
					// A month back from the 31st is the last day of a shorter month.
					m += time.Month(tc.months)
					d = min(d, time.Date(y, m+1, 0, 0, 0, 0, 0, time.UTC).Day())
				}
				if tc.midnight {
					now = time.Date(y, m, d+tc.days, 0, 0, 0, 0, location)
				} else if tc.days != 0 {
					now = now.AddDate(0, 0, tc.days)
				}
				return now.Add(tc.offset).Unix()
			}
			earliest, got, latest := at(), resolve(c, tc.text, zone), at()
			if got < earliest || got > latest {
				t.Errorf("%q in %q = %d, want %d to %d", tc.text, zone, got, earliest, latest)
			}
		}
	}
}

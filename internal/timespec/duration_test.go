package timespec

import (
	"math"
	"testing"
)

func TestParseDuration(t *testing.T) {
	for _, c := range []struct {
		text, canonical string
		want            Duration
		fixed           int64
	}{
		{"90", "1m30s", Duration{Seconds: 90}, 90},
		{"1H30M", "1h30m", Duration{Seconds: 5400}, 5400},
		{"24h", "24h", Duration{Seconds: 86400}, 86400},
		{"1w1d0h1s", "8d1s", Duration{Days: 8, Seconds: 1}, 691201},
		{"14Mo1m", "1y2mo1m", Duration{Months: 14, Seconds: 60}, 0},
		{"10000y", "10000y", Duration{Months: 120000}, 0},
	} {
		d, err := ParseDuration([]byte(c.text))
		if fixed, ok := d.Fixed(); err != nil || d != c.want || d.String() != c.canonical || fixed != c.fixed || ok != (fixed > 0) {
			t.Errorf("%q = %#v (%v), %v; fixed %d, %v", c.text, d, d, err, fixed, ok)
		}
	}
	for _, text := range []string{"", "0", "0s", "-1s", "+1s", "h", "1.5h", "1h30", "1m1h", "1h1h", "5ms", "1 h", "10000y1s",
		"9223372036854775807", "18446744073709551617s", "9223372036854775807w"} {
		if d, err := ParseDuration([]byte(text)); err == nil {
			t.Errorf("%q was read as %v", text, d)
		}
	}
}

func TestShift(t *testing.T) {
	for _, c := range []struct {
		from       string
		d          Duration
		n          int64
		zone, want string
	}{
		{"2026-01-31T10:00:00Z", Duration{Months: 1}, 1, "UTC", "2026-02-28T10:00:00Z"},
		{"2026-01-31T10:00:00Z", Duration{Months: 1}, 2, "UTC", "2026-03-31T10:00:00Z"},
		{"2026-01-31T10:00:00Z", Duration{Months: 1}, -23, "UTC", "2024-02-29T10:00:00Z"},
		{"2026-01-31T00:00:00+07:00", Duration{1, 1, 1}, 1, "+7", "2026-03-01T00:00:01+07:00"},
		{"1970-01-01T05:00:00Z", Duration{Months: 1}, -1, "-8", "1969-11-30T21:00:00-08:00"},
		{"2026-03-08T00:00:00-05:00", Duration{Days: 1}, 1, "America/New_York", "2026-03-09T00:00:00-04:00"},
		{"2026-03-08T00:00:00-05:00", Duration{Seconds: day}, 1, "America/New_York", "2026-03-09T01:00:00-04:00"},
		{"2026-11-01T01:30:00-05:00", Duration{Days: 1}, 0, "America/New_York", "2026-11-01T01:30:00-05:00"},
		{"2018-11-03T00:00:00-03:00", Duration{Days: 1}, 1, "America/Sao_Paulo", "2018-11-04T01:00:00-02:00"},
		{"2018-11-04T01:00:00-02:00", Duration{Days: 1}, 1, "America/Sao_Paulo", "2018-11-05T00:00:00-02:00"},
		{"2018-11-04T01:00:00-02:00", Duration{Days: 1}, -1, "America/Sao_Paulo", "2018-11-03T00:00:00-03:00"},
	} {
		if got, want := c.d.Shift(mustTime(t, c.from).Unix(), c.n, mustZone(t, c.zone)), mustTime(t, c.want).Unix(); got != want {
			t.Errorf("%s + %d × %v in %s is off by %d seconds", c.from, c.n, c.d, c.zone, got-want)
		}
	}
}

func TestShiftDoesNotWrap(t *testing.T) {
	for _, d := range []Duration{{Months: 120000}, {Days: 1}, {Seconds: 2}} {
		if late, early := d.Shift(5, math.MaxInt64, nil), d.Shift(5, math.MinInt64, nil); late <= MaxUnix || early >= 0 {
			t.Errorf("%v shifts to %d and %d", d, late, early)
		}
	}
}

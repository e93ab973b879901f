package timespec

import (
	"strconv"
	"time"
)

// A Duration keeps apart the parts whose length depends on the calendar. A year
// is 12 months and a week 7 days. No part is negative.
type Duration struct {
	Months, Days, Seconds int64
}

const (
	meanMonth   = 2629746 // seconds, over the 400-year cycle
	maxDuration = 10000 * 12 * meanMonth

	// shiftLimit is far outside 1970 to 9999, and far from overflow.
	shiftLimit = 1 << 42

	durationForms  = "write a duration as 30s, 5m, 1h30m, 1d, 1w, 1mo, 1y or a whole number of seconds"
	durationBounds = "a duration is at most 10000 years"
)

// units are in the order in which they must be written.
var units = [...]struct {
	name string
	Duration
}{
	{"y", Duration{Months: 12}},
	{"mo", Duration{Months: 1}},
	{"w", Duration{Days: 7}},
	{"d", Duration{Days: 1}},
	{"h", Duration{Seconds: hour}},
	{"m", Duration{Seconds: minute}},
	{"s", Duration{Seconds: 1}},
}

// ParseDuration reads a duration from one second to 10,000 years.
func ParseDuration(b []byte) (Duration, error) {
	d, fault := parseDuration(b)
	if fault == "" && d == (Duration{}) {
		fault = "a duration is at least 1s"
	}
	if fault != "" {
		return Duration{}, invalid("duration", b, fault)
	}
	return d, nil
}

// parseDuration also accepts zero.
func parseDuration(b []byte) (d Duration, fault string) {
	if count, size := leadingNumber(b); size == len(b) && size > 0 {
		if count > maxDuration {
			return d, durationBounds
		}
		return Duration{Seconds: count}, ""
	}
	for allowed := units[:]; ; allowed = allowed[1:] {
		count, size := leadingNumber(b)
		end := size
		for end < len(b) && isLetter(b[end]) {
			end++
		}
		for len(allowed) > 0 && !isWord(b[size:end], allowed[0].name) {
			allowed = allowed[1:]
		}
		if size == 0 || len(allowed) == 0 {
			return d, durationForms
		}
		unit := allowed[0]
		if count > (maxDuration-d.meanLength())/unit.meanLength() {
			return d, durationBounds
		}
		d.Months += count * unit.Months
		d.Days += count * unit.Days
		d.Seconds += count * unit.Seconds
		if b = b[end:]; len(b) == 0 {
			return d, ""
		}
	}
}

func (d Duration) meanLength() int64 { return d.Months*meanMonth + d.Days*day + d.Seconds }

// Shift moves unix by n times d; n may be negative. Months go first, then days,
// both on the zone's calendar, then seconds as they elapse. A day that the
// month lacks becomes its last, so for a series shift the first time by 1, 2,
// 3... rather than each from the one before.
//
// The result may lie outside 0 to MaxUnix, but never wraps round.
func (d Duration) Shift(unix, n int64, zone *time.Location) int64 {
	length := d.meanLength()
	if n == 0 || length == 0 {
		return unix
	}
	switch most := shiftLimit / length; {
	case n > most:
		return shiftLimit
	case n < -most:
		return -shiftLimit
	}
	if d.Months != 0 || d.Days != 0 {
		unix = resolve(addMonths(wallTime(unix, zone), n*d.Months)+n*d.Days*day, zone)
	}
	return max(-shiftLimit, min(unix+n*d.Seconds, shiftLimit))
}

// Fixed returns the length of d, taking a day as 86,400 seconds. It reports
// false if d has months, which have no one length.
func (d Duration) Fixed() (seconds int64, ok bool) {
	if d.Months != 0 {
		return 0, false
	}
	return d.meanLength(), true
}

// String returns text that ParseDuration reads back as d. Weeks are written as
// days, and hours never are: 24h and 1d differ when the clocks change.
func (d Duration) String() string {
	counts := [len(units)]int64{
		d.Months / 12, d.Months % 12,
		0, d.Days,
		d.Seconds / hour, d.Seconds % hour / minute, d.Seconds % minute,
	}
	var text []byte
	for i, count := range counts {
		if count != 0 {
			text = append(strconv.AppendInt(text, count, 10), units[i].name...)
		}
	}
	if text == nil {
		return "0s"
	}
	return string(text)
}

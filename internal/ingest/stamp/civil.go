package stamp

import (
	"time"

	"github.com/sketchdb/sketchdb/internal/timespec"
)

// civil is a date and a time of day, as written.
type civil struct {
	year, month, day     int
	hour, minute, second int
	half                 byte // 'a' or 'p' on a 12-hour clock
	offset               int
	hasOffset            bool
}

var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}

func isLeap(year int) bool { return year%4 == 0 && (year%100 != 0 || year%400 == 0) }

func (c civil) valid() bool {
	if c.month < 1 || c.month > 12 || c.day < 1 || c.year < 1 {
		return false
	}
	inMonth := c.day <= daysBefore[c.month]-daysBefore[c.month-1] || c.month == 2 && c.day == 29 && isLeap(c.year)
	return inMonth && c.hour <= 23 && c.minute <= 59 && c.second <= 60 && (c.half == 0 || c.hour <= 12)
}

func (c civil) unix(zone *zoneCache) (int64, bool) {
	if !c.valid() {
		return 0, false
	}
	const daysTo1970 = 719162
	past := c.year - 1
	days := past*365 + past/4 - past/100 + past/400 + daysBefore[c.month-1] + c.day - 1 - daysTo1970
	if c.month > 2 && isLeap(c.year) {
		days++
	}
	switch c.half {
	case 'a':
		c.hour %= 12
	case 'p':
		c.hour = c.hour%12 + 12
	}
	wall := int64(days*day + c.hour*3600 + c.minute*60 + min(c.second, 59)) // a leap second stays in its minute
	if c.hasOffset {
		return wall - int64(c.offset), true
	}
	return zone.resolve(wall), true
}

// fullYear gives a two-digit year its century.
func fullYear(year int) int {
	if year < 70 {
		return 2000 + year
	}
	return 1900 + year
}

// zoneCache remembers the offset of the last day on which the clocks kept still.
type zoneCache struct {
	zone             *time.Location
	from, to, offset int64
	changing         bool // the last time resolved was near a change
	text             [32]byte
}

// resolve turns what the zone's clocks show into Unix time.
func (z *zoneCache) resolve(wall int64) int64 {
	if z.changing = false; z.zone == time.UTC || wall >= z.from && wall < z.to {
		return wall - z.offset
	}
	midnight := wall - wall%day
	_, before := time.Unix(midnight-day, 0).In(z.zone).Zone()
	_, after := time.Unix(midnight+2*day, 0).In(z.zone).Zone()
	if before == after {
		z.from, z.to, z.offset = midnight, midnight+day, int64(before)
		return wall - z.offset
	}
	z.changing = true
	// A time that is skipped or repeated must mean what it does to the server.
	t, err := timespec.Parse(time.Unix(wall, 0).UTC().AppendFormat(z.text[:0], time.DateTime), 0, z.zone)
	if err != nil {
		return -1 // out of range
	}
	return t.Unix
}

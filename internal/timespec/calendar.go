package timespec

// A wall time is what a zone's clocks show, in seconds since they showed
// 1970-01-01 00:00. Every day in it is 86,400 seconds long.

import "time"

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
)

// offsetAt returns how many seconds the zone's clocks are ahead of UTC.
func offsetAt(unix int64, zone *time.Location) int64 {
	if zone == nil || zone == time.UTC {
		return 0
	}
	_, offset := time.Unix(unix, 0).In(zone).Zone()
	return int64(offset)
}

// resolve turns a wall time into Unix time. One that happens twice is the first
// of the two; one that the clocks skip moves later by the length of the skip.
// time.Date promises neither, and can put a skipped midnight in the day before.
func resolve(wall int64, zone *time.Location) int64 {
	before := offsetAt(wall-day, zone)
	after := offsetAt(wall-before, zone)
	if after != before && offsetAt(wall-after, zone) == after {
		return wall - after
	}
	return wall - before
}

// wallTime is the inverse of resolve. The first instant of a day whose midnight
// was skipped counts as midnight, so that steps from it fall on the starts of days.
func wallTime(unix int64, zone *time.Location) int64 {
	wall := unix + offsetAt(unix, zone)
	if midnight := startOfDay(wall); midnight != wall && resolve(midnight, zone) == unix {
		return midnight
	}
	return wall
}

// addMonths keeps the day of the month, or takes the last of a shorter month.
func addMonths(wall, months int64) int64 {
	if months == 0 {
		return wall
	}
	year, month, date := time.Unix(wall, 0).UTC().Date()
	first := time.Date(year, month+time.Month(months), 1, 0, 0, 0, 0, time.UTC)
	date = min(date, daysIn(first.Year(), first.Month()))
	return first.Unix() + int64(date-1)*day + wall - startOfDay(wall)
}

func daysIn(year int, month time.Month) int {
	return time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func startOfDay(wall int64) int64 { return floorDiv(wall, day) * day }

func floorDiv(a, b int64) int64 {
	if a%b < 0 {
		return a/b - 1
	}
	return a / b
}

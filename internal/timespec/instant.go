// Package timespec reads the times, durations and zones that users write, as
// docs/times.md describes them. Letter case never matters.
//
// Nothing here reads the clock or keeps its arguments, and any calls may run at
// once. A nil zone means UTC.
package timespec

import (
	"bytes"
	"fmt"
	"time"
)

// MaxUnix is the last second of the year 9999 in UTC.
const MaxUnix = 253402300799

// Kind tells apart the forms to which a range gives a meaning of their own.
type Kind uint8

// The kinds of Instant.
const (
	Absolute Kind = iota
	Now           // "now", "*", or an offset of zero from now
	First         // "-"; Unix is 0
	Last          // "+"; Unix is MaxUnix
)

// An Instant is a time from 1970 to 9999. Digits past the nanosecond are dropped.
type Instant struct {
	Kind  Kind
	Unix  int64 // whole seconds
	Nanos int32 // the fraction, from 0 to 999,999,999
}

const (
	timeForms  = "use now, -5m, today-7d, a Unix time, or ISO 8601 such as 2026-12-21T08:00:00Z"
	timeBounds = "times run from 1970 to 9999, in UTC"
)

// Parse reads a time. Relative forms count from nowUnixMilli, and zone gives
// the calendar for them and for times that carry no offset. It allocates only
// to report an error.
func Parse(b []byte, nowUnixMilli int64, zone *time.Location) (Instant, error) {
	// Nearly every event is stamped in one of these ways.
	if value, ok := shortInteger(b); ok {
		if value < 1e11 {
			return Instant{Unix: int64(value)}, nil
		}
		return Instant{Unix: int64(value / 1e3), Nanos: int32(value%1e3) * 1e6}, nil
	}
	if (string(b) == "*" || string(b) == "now") && uint64(nowUnixMilli) < (MaxUnix+1)*1000 {
		return now(nowUnixMilli), nil
	}
	return parse(b, nowUnixMilli, zone)
}

func parse(b []byte, nowUnixMilli int64, zone *time.Location) (Instant, error) {
	var t Instant
	var fault string
	switch {
	case len(b) == 1 && b[0] == '-':
		return Instant{Kind: First}, nil
	case len(b) == 1 && b[0] == '+':
		return Instant{Kind: Last, Unix: MaxUnix}, nil
	case len(b) == 1 && b[0] == '*':
		t = now(nowUnixMilli)
	case len(b) == 0 || !isDigit(b[0]):
		t, fault = parseRelative(b, now(nowUnixMilli), zone)
	case len(b) > 4 && b[4] == '-':
		t, fault = parseISO(b, zone)
	default:
		t, fault = parseUnix(b)
	}
	if fault == "" && (t.Unix < 0 || t.Unix > MaxUnix) {
		fault = timeBounds
	}
	if fault != "" {
		return Instant{}, invalid("time", b, fault)
	}
	return t, nil
}

func now(unixMilli int64) Instant {
	seconds := floorDiv(unixMilli, 1000)
	return Instant{Kind: Now, Unix: seconds, Nanos: int32(unixMilli-seconds*1000) * 1e6}
}

// parseUnix reads a Unix time. Its unit follows from its count of digits, so
// the point is moved in the text and nothing is rounded or can overflow.
func parseUnix(b []byte) (t Instant, fault string) {
	for len(b) > 1 && b[0] == '0' && isDigit(b[1]) {
		b = b[1:]
	}
	value, n := leadingNumber(b)
	if n < len(b) {
		nanos, size := leadingFraction(b[n+1:])
		if b[n] != '.' || size == 0 || n+1+size < len(b) {
			return t, timeForms
		}
		t.Nanos = nanos
	}
	switch {
	case n <= 11:
		t.Unix = value
	case n <= 14:
		t.Unix, t.Nanos = value/1e3, int32(value%1e3)*1e6+t.Nanos/1e3
	case n <= 17:
		t.Unix, t.Nanos = value/1e6, int32(value%1e6)*1e3+t.Nanos/1e6
	default:
		t.Unix, _ = leadingNumber(b[:n-9])
		t.Nanos, _ = leadingFraction(b[n-9:])
	}
	return t, ""
}

// parseRelative reads now, today, yesterday or nothing, then a signed duration.
func parseRelative(b []byte, now Instant, zone *time.Location) (t Instant, fault string) {
	fromMidnight, daysBack := false, int64(0)
	switch {
	case len(b) == 0:
		return t, timeForms
	case hasPrefix(b, "now"):
		b = b[len("now"):]
	case hasPrefix(b, "today"):
		b, fromMidnight = b[len("today"):], true
	case hasPrefix(b, "yesterday"):
		b, fromMidnight, daysBack = b[len("yesterday"):], true, 1
	}
	var d Duration
	var sign int64
	if len(b) > 0 {
		if sign = signOf(b[0]); sign == 0 {
			return t, timeForms
		}
		if d, fault = parseDuration(b[1:]); fault != "" {
			return t, fault
		}
	}
	switch {
	case fromMidnight:
		midnight := startOfDay(now.Unix+offsetAt(now.Unix, zone)) - daysBack*day
		wall := addMonths(midnight, sign*d.Months) + sign*d.Days*day
		return Instant{Unix: resolve(wall, zone) + sign*d.Seconds}, ""
	case d == Duration{}:
		return now, ""
	}
	return Instant{Unix: d.Shift(now.Unix, sign, zone), Nanos: now.Nanos}, ""
}

// parseISO reads a date, then perhaps a time of day, then perhaps its offset.
func parseISO(b []byte, zone *time.Location) (t Instant, fault string) {
	if !hasShape(b, "0000-00-00") {
		return t, timeForms
	}
	year, month, date := twoDigits(b)*100+twoDigits(b[2:]), time.Month(twoDigits(b[5:])), twoDigits(b[8:])
	if month < time.January || month > time.December || date < 1 || date > daysIn(year, month) {
		return t, "the calendar has no such date"
	}
	b = b[len("0000-00-00"):]

	var h, m, s int
	if len(b) > 0 {
		if lower(b[0]) != 't' && b[0] != ' ' || !hasShape(b[1:], "00:00") {
			return t, timeForms
		}
		h, m, b = twoDigits(b[1:]), twoDigits(b[4:]), b[len("T00:00"):]
		if hasShape(b, ":00") {
			s, b = twoDigits(b[1:]), b[len(":00"):]
			if hasShape(b, ".0") || hasShape(b, ",0") {
				nanos, size := leadingFraction(b[1:])
				t.Nanos, b = nanos, b[1+size:]
			}
		}
		if h > 23 || m > 59 || s > 59 {
			return t, "a time of day runs from 00:00:00 to 23:59:59"
		}
	}
	wall := time.Date(year, month, date, h, m, s, 0, time.UTC).Unix()
	if len(b) == 0 {
		t.Unix = resolve(wall, zone)
		return t, ""
	}
	offset, ok := parseOffset(bytes.TrimPrefix(b, []byte(" ")))
	if !ok {
		return t, "the time of day may be followed only by Z or an offset such as +07:00, up to 18 hours"
	}
	t.Unix = wall - int64(offset)
	return t, ""
}

// invalid quotes no more of the text than a reader needs to recognise it.
func invalid(what string, text []byte, fault string) error {
	const limit = 48
	if len(text) > limit {
		return fmt.Errorf("invalid %s %q...: %s", what, string(text[:limit]), fault)
	}
	return fmt.Errorf("invalid %s %q: %s", what, string(text), fault)
}

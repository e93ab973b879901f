package stamp

import (
	"bytes"
	"strings"
)

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")

	// zoneHours leaves out names that several zones use, such as CST and IST.
	zoneHours = map[string]int{
		"z": 0, "ut": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
		"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
	}
)

// fields is a written time whose date is not yet put in order.
type fields struct {
	civil        // month is set only by its name
	parts, sizes [3]int
	count        int
	dashed       bool
	hasClock     bool
	fromMinutes  int // the bytes from the minutes to the end
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

func (f *fields) hasDate() bool { return f.count == 3 || f.count == 2 && f.month != 0 }

// scan reports whether b is a date, perhaps with a time of day and a zone.
func (f *fields) scan(b []byte) bool {
	var previous byte
	afterClock, numericOffset := false, false
	for len(b) > 0 {
		c, size := b[0], 1
		switch {
		case isDigit(c):
			had := f.hasClock
			size = f.scanNumber(b, previous)
			afterClock = f.hasClock && !had
		case numericOffset && f.hasDate() && (isLetter(c) || c == '(' || c == '['):
			return true // the zone's name adds nothing to its offset
		case isLetter(c):
			size = f.scanWord(b)
		case afterClock && (c == '+' || c == '-'):
			size, afterClock, numericOffset = f.scanOffset(b), false, true
		case c == '-':
			f.dashed = true
		case c == ' ', c == '/', c == '.', c == ',', c == ':', c == '_':
		case bytes.HasPrefix(b, []byte("\u202f")):
			size = len("\u202f")
		case bytes.HasPrefix(b, []byte("年")), bytes.HasPrefix(b, []byte("月")), bytes.HasPrefix(b, []byte("日")):
			size = len("年")
		case bytes.HasPrefix(b, []byte("\u00a0")):
			size = len("\u00a0")
		default:
			return false
		}
		if size == 0 {
			return false
		}
		previous, b = c, b[size:]
	}
	return f.hasDate()
}

// scanNumber, like its kin, returns the bytes it took, or 0 if they are wrong.
func (f *fields) scanNumber(b []byte, previous byte) int {
	value, size := digits(b, 9)
	startsClock := size <= 2 && len(b) > size && b[size] == ':' && previous != '/' && previous != '-' && previous != '.'
	switch {
	case f.hasDate() && (previous == '.' || previous == '/' || previous == ','):
		return 0 // as in an IP address or a version
	case f.hasDate() || startsClock:
		return f.scanClock(b)
	case size == 8 && f.count == 0 && f.month == 0:
		f.parts, f.sizes, f.count = [3]int{value / 1e4, value / 100 % 100, value % 100}, [3]int{4, 2, 2}, 3
	case size <= 2 || size == 4:
		f.parts[f.count], f.sizes[f.count] = value, size
		f.count++
	default:
		return 0
	}
	return size
}

func (f *fields) scanClock(b []byte) int {
	value, at := digits(b, 7)
	switch {
	case f.hasClock:
		return 0
	case at == 6:
		f.hour, f.minute, f.second = value/1e4, value/100%100, value%100
	case at == 4:
		f.hour, f.minute = value/100, value%100
	case at <= 2:
		if f.hour = value; at < len(b) && b[at] == ':' {
			f.fromMinutes = len(b) - at - 1
		}
		for i := 0; i < 2 && at+1 < len(b) && (b[at] == ':' || b[at] == '.') && isDigit(b[at+1]); i++ {
			value, size := digits(b[at+1:], 2)
			if at += 1 + size; i == 0 {
				f.minute = value
			} else {
				f.second = value
			}
		}
	default:
		return 0
	}
	if at+1 < len(b) && (b[at] == '.' || b[at] == ',' || b[at] == ':') && isDigit(b[at+1]) {
		for at++; at < len(b) && isDigit(b[at]); {
			at++
		}
	}
	f.hasClock = true
	return at
}

func (f *fields) scanOffset(b []byte) int {
	hours, size := digits(b[1:], 4)
	minutes, at := 0, 1+size
	if size > 2 {
		hours, minutes = hours/100, hours%100
	} else if at < len(b) && b[at] == ':' {
		minutes, size = digits(b[at+1:], 2)
		at += 1 + size
	}
	if size == 0 || hours > 18 || minutes > 59 || f.offset != 0 {
		return 0
	}
	if f.offset, f.hasOffset = hours*3600+minutes*60, true; b[0] == '-' {
		f.offset = -f.offset
	}
	return at
}

func (f *fields) scanWord(b []byte) int {
	var lower [10]byte
	size := 0
	for ; size < len(b) && size < len(lower) && isLetter(b[size]); size++ {
		lower[size] = b[size] | 0x20
	}
	word := lower[:size]
	switch string(word) {
	case "t", "at", "of", "st", "nd", "rd", "th":
		return size
	case "z":
		f.hasOffset = true
		return size
	case "a", "p":
		if len(b) < 3 || b[1] != '.' || b[2]|0x20 != 'm' {
			return 0
		}
		size = len("a.m")
		fallthrough
	case "am", "pm":
		if f.half = word[0]; !f.hasClock {
			return 0
		}
		return size
	}
	if month := abbreviates(word, months); month != 0 && f.month == 0 && f.count < 3 {
		f.month = month
		return size
	}
	if hours, known := zoneHours[string(word)]; known {
		f.offset, f.hasOffset = hours*3600, true
		return size
	}
	if abbreviates(word, weekdays) != 0 {
		return size
	}
	return 0
}

// abbreviates returns the place, from 1, of the name that word begins.
func abbreviates(word []byte, names []string) int {
	for i, name := range names {
		if len(word) >= 3 && word[0] == name[0] && len(word) <= len(name) && string(word) == name[:len(word)] {
			return i + 1
		}
	}
	return 0
}

// readings returns the orders worth trying. Unless the user says so, only
// dashes put a two-digit year first.
func (f *fields) readings(given bool) reading {
	switch {
	case f.month != 0 || f.sizes[0] == 4:
		return evident
	case f.sizes[2] == 2 && (given || f.dashed):
		return orders
	}
	return dayFirst | monthFirst
}

// arranged returns the time under r. It is not valid if r does not fit.
func (f *fields) arranged(r reading) civil {
	c, n, year := f.civil, f.parts, 2
	switch {
	case f.month != 0 && f.sizes[0] == 4:
		c.day, year = n[1], 0
	case f.month != 0:
		c.day, year = n[0], 1
	case r == dayFirst:
		c.day, c.month = n[0], n[1]
	case r == monthFirst:
		c.month, c.day = n[0], n[1]
	default:
		c.month, c.day, year = n[1], n[2], 0
	}
	switch f.sizes[year] {
	case 2:
		c.year = fullYear(n[year])
	case 4:
		c.year = n[year]
	}
	return c
}

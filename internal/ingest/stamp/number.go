package stamp

import "math"

const (
	day = 86400

	// Spreadsheets number the days so that these are 1970 and 2100.
	serial1970, serial2100 = 25569, 73051
	unix2100               = (serial2100 - serial1970) * day
)

func isDigit(c byte) bool { return c-'0' <= 9 }

// digits reads at most limit digits from the start of b.
func digits(b []byte, limit int) (value, size int) {
	for ; size < len(b) && size < limit && isDigit(b[size]); size++ {
		value = value*10 + int(b[size]-'0')
	}
	return value, size
}

// splitNumber reads a decimal with a point or a comma, or as JSON may write it,
// with an exponent.
func splitNumber(b []byte) (whole int64, fraction float64, ok bool) {
	value, size := digits(b, 19)
	if size == 0 || value < 0 {
		return 0, 0, false
	}
	if b = b[size:]; len(b) == 0 {
		return int64(value), 0, true
	}
	if b[0] != '.' && b[0] != ',' {
		return 0, 0, false
	}
	places, scale := 0, 1.0
	for b = b[1:]; len(b) > 0 && isDigit(b[0]); b = b[1:] {
		if places++; places < 18 {
			fraction, scale = fraction*10+float64(b[0]-'0'), scale*10
		}
	}
	// With few places, as a spreadsheet shows 1.8E+09, the time has been lost.
	if len(b) > 1 && b[0]|0x20 == 'e' && size == 1 && places >= 6 {
		if b = b[1:]; b[0] == '+' {
			b = b[1:]
		}
		exponent, size := digits(b, 2)
		product := (float64(value)*scale + fraction) * math.Pow10(exponent) / scale
		return int64(product + 1e-4), 0, size > 0 && size == len(b) && product < 9e18
	}
	return int64(value), fraction / scale, len(b) == 0
}

// unitOf tells a Unix time's unit from its size, as the server does.
func unitOf(whole int64) (perSecond int64) {
	switch {
	case whole < 1e11:
		return 1
	case whole < 1e14:
		return 1e3
	case whole < 1e17:
		return 1e6
	}
	return 1e9
}

// readNumber, when detecting, takes only what falls from 1970 to 2100.
func (p *Parser) readNumber(whole int64, fraction float64, r reading) (unix int64, ok bool) {
	given := p.format != ""
	switch r {
	case unixTime:
		if p.perSecond != 0 {
			return whole / p.perSecond, true
		}
		unix = whole / unitOf(whole)
		if given {
			return unix, true
		}
		// A mistyped date such as 20260231 must not prove that its column is of Unix times.
		if c, shaped := compactDate(whole); shaped && whole < 1e8 && c.year < 2100 && c.month <= 13 && c.day <= 32 && !c.valid() {
			return 0, false
		}
		return unix, whole >= 1e7 && unix < unix2100
	case compact:
		c, shaped := compactDate(whole)
		if !shaped || fraction != 0 || !given && c.year >= 2100 {
			return 0, false
		}
		return c.unix(&p.zone)
	}
	if whole > 1e7 || !given && (whole < serial1970 || whole >= serial2100) {
		return 0, false
	}
	// A fraction of a day is rarely exact, so 08:00 may be stored as 07:59:59.97.
	return p.zone.resolve((whole-serial1970)*day + int64(math.Round(fraction*day))), true
}

// compactDate splits YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss.
func compactDate(whole int64) (c civil, shaped bool) {
	n := int(whole)
	switch {
	case n >= 1e7 && n < 1e8:
		n *= 1e6
	case n >= 1e11 && n < 1e12:
		n *= 100
	case n < 1e13 || n >= 1e14:
		return c, false
	}
	c = civil{year: n / 1e10, month: n / 1e8 % 100, day: n / 1e6 % 100, hour: n / 1e4 % 100, minute: n / 100 % 100, second: n % 100}
	return c, c.year >= 1970
}

// Package number reads and adds floating-point numbers as Redis does through
// the C library. It keeps no state, so any call may run beside any other.
package number

import (
	"bytes"
	"math"
	"strconv"
)

// literal is a number in the syntax of C's strtod, NaN and leading space aside.
type literal struct {
	negative, infinite, hex bool
	whole, fraction         []byte // digits before and after the point
	exponent                int64  // of 10, or of 2 if hex
	hasExponent             bool
}

// exponentLimit is where an exponent stops growing, far outside any range.
const exponentLimit = 1 << 40

func scan(text []byte) (l literal, ok bool) {
	l.negative, text = cutSign(text)
	if len(text) > 0 && text[0]|0x20 == 'i' {
		l.infinite = true
		return l, bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity"))
	}
	marker := byte('e')
	if len(text) > 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		l.hex, marker, text = true, 'p', text[2:]
	}
	if l.whole, text = cutDigits(text, l.hex); len(text) > 0 && text[0] == '.' {
		l.fraction, text = cutDigits(text[1:], l.hex)
	}
	if len(l.whole)+len(l.fraction) == 0 {
		return l, false
	}
	if len(text) == 0 || text[0]|0x20 != marker {
		return l, len(text) == 0
	}
	negative, text := cutSign(text[1:])
	digits, text := cutDigits(text, false)
	for _, c := range digits {
		l.exponent = min(l.exponent*10+int64(c-'0'), exponentLimit)
	}
	if l.hasExponent = true; negative {
		l.exponent = -l.exponent
	}
	return l, len(digits) > 0 && len(text) == 0
}

func cutSign(text []byte) (negative bool, rest []byte) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[0] == '-', text[1:]
	}
	return false, text
}

func cutDigits(text []byte, hex bool) (digits, rest []byte) {
	n := 0
	for n < len(text) && (text[n]-'0' <= 9 || hex && text[n]|0x20-'a' <= 'f'-'a') {
		n++
	}
	return text[:n], text[n:]
}

func (l *literal) isZero() bool {
	return len(bytes.TrimLeft(l.whole, "0"))+len(bytes.TrimLeft(l.fraction, "0")) == 0
}

// ParseDouble accepts what Redis does as a double: decimal, hexadecimal or
// infinity, but not NaN, spaces, or a number that overflows or underflows to 0.
func ParseDouble(text []byte) (float64, bool) {
	l, ok := scan(text)
	switch {
	case !ok:
		return 0, false
	case l.infinite && l.negative:
		return math.Inf(-1), true
	case l.infinite:
		return math.Inf(1), true
	}
	s := string(text)
	if l.hex && !l.hasExponent {
		s += "p0" // C may leave it out, Go may not
	}
	f, err := strconv.ParseFloat(s, 64)
	if err != nil || f == 0 && !l.isZero() {
		return 0, false
	}
	return f, true
}

package timespec

import "encoding/binary"

// tooLarge is past every limit, yet leaves room for one more digit.
const tooLarge = 1e17

// leadingNumber reads the digits that open b. The value stops at tooLarge.
func leadingNumber(b []byte) (value int64, size int) {
	for ; size < len(b) && isDigit(b[size]); size++ {
		if size > 17 && value >= tooLarge {
			value = tooLarge
			continue
		}
		value = value*10 + int64(b[size]-'0')
	}
	return min(value, tooLarge), size
}

// shortInteger reads b if it is 8 to 14 digits, taking the first eight at once.
func shortInteger(b []byte) (value uint64, ok bool) {
	const ones = 0x0101010101010101
	if len(b) < 8 || len(b) > 14 {
		return 0, false
	}
	w := binary.LittleEndian.Uint64(b) ^ '0'*ones
	if (w|(w+6*ones))&(0xf0*ones) != 0 {
		return 0, false
	}
	w = (w*10 + w>>8) & 0x00ff00ff00ff00ff
	w = (w*100 + w>>16) & 0x0000ffff0000ffff
	value = (w*10000 + w>>32) & 0xffffffff
	for _, c := range b[8:] {
		if !isDigit(c) {
			return 0, false
		}
		value = value*10 + uint64(c-'0')
	}
	return value, true
}

// leadingFraction reads the digits that open b as those after a decimal point.
func leadingFraction(b []byte) (nanos int32, size int) {
	for weight := int32(1e8); size < len(b) && isDigit(b[size]); weight /= 10 {
		nanos += int32(b[size]-'0') * weight
		size++
	}
	return nanos, size
}

func twoDigits(b []byte) int { return int(b[0]-'0')*10 + int(b[1]-'0') }

// hasShape reports whether b opens with shape, in which 0 is any digit.
func hasShape(b []byte, shape string) bool {
	if len(b) < len(shape) {
		return false
	}
	for i := range len(shape) {
		if b[i] != shape[i] && (shape[i] != '0' || !isDigit(b[i])) {
			return false
		}
	}
	return true
}

// hasPrefix reports whether b, in any case, opens with the lower-case word.
func hasPrefix(b []byte, word string) bool {
	if len(b) < len(word) {
		return false
	}
	for i := range len(word) {
		if lower(b[i]) != word[i] {
			return false
		}
	}
	return true
}

func isWord(b []byte, word string) bool { return len(b) == len(word) && hasPrefix(b, word) }

func isDigit(c byte) bool { return c-'0' <= 9 }

func isLetter(c byte) bool { return lower(c)-'a' <= 'z'-'a' }

func lower(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + 'a' - 'A'
	}
	return c
}

// signOf returns 1 for a plus, -1 for a minus and 0 for anything else.
func signOf(c byte) int64 {
	switch c {
	case '+':
		return 1
	case '-':
		return -1
	}
	return 0
}

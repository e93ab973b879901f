package resp

// What header returns in place of a position.
const (
	incomplete = -1
	invalid    = -2
)

// shortHeader is header for a number below 100, and small enough to be inlined.
// It returns -1 for anything else.
func shortHeader(in []byte) int {
	if len(in) < 5 {
		return -1
	}
	first, second := in[1]-'0', in[2]-'0'
	if first <= 9 && string(in[2:4]) == "\r\n" {
		return int(first)
	}
	if first-1 <= 8 && second <= 9 && string(in[3:5]) == "\r\n" {
		return int(10*first + second)
	}
	return -1
}

// header reads the number on the line that starts with a type byte at in[at],
// and returns it with the position of the next line.
func header(in []byte, at int) (number, next int) {
	at++
	negative := at < len(in) && in[at] == '-'
	if negative {
		at++
	}
	first := at
	for ; at < len(in) && in[at]-'0' <= 9; at++ {
		number = number*10 + int(in[at]-'0')
	}
	digits := at - first
	switch {
	case digits > 18 || digits > 1 && in[first] == '0':
		return 0, invalid
	case at == len(in) || at+1 == len(in) && in[at] == '\r':
		return 0, incomplete
	case digits == 0 || in[at] != '\r' || in[at+1] != '\n':
		return 0, invalid
	case negative:
		return -number, at + 2
	}
	return number, at + 2
}

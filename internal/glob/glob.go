// Package glob matches keys against the patterns of Redis's KEYS command. It
// keeps no state.
package glob

// Match reports whether the bytes of s match pattern:
//
//	?       any one byte
//	*       any run of bytes
//	[a-cx]  one byte of a class; [^a-cx] is one byte outside it
//	\x      the byte x, inside a class too
//
// No pattern is malformed. As in Redis, a class left open ends with the
// pattern, a final backslash stands for itself, and the empty string matches
// only "" and "*". The work is at most proportional to len(pattern)*len(s).
func Match(pattern, s string) bool {
	if s == "" {
		return pattern == "" || pattern == "*"
	}
	// Everything but a star takes exactly one byte, so after a mismatch it is
	// enough to let the latest star take one more.
	afterStar, starEnd := -1, 0
	p := 0
	for i := 0; i < len(s); {
		if p < len(pattern) {
			if pattern[p] == '*' {
				if p++; p == len(pattern) {
					return true
				}
				afterStar, starEnd = p, i
				continue
			}
			if size, ok := matchByte(pattern[p:], s[i]); ok {
				p, i = p+size, i+1
				continue
			}
		}
		if afterStar < 0 {
			return false
		}
		starEnd++
		p, i = afterStar, starEnd
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tries c against the term that opens pattern, and gives its size.
func matchByte(pattern string, c byte) (size int, ok bool) {
	switch {
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '[':
		return matchClass(pattern, c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	}
	return 1, pattern[0] == c
}

func matchClass(pattern string, c byte) (size int, ok bool) {
	rest := pattern[1:]
	negated := rest != "" && rest[0] == '^'
	if negated {
		rest = rest[1:]
	}
	member := false
	for rest != "" && rest[0] != ']' {
		switch {
		case rest[0] == '\\' && len(rest) > 1:
			member = member || rest[1] == c
			rest = rest[2:]
		case len(rest) > 2 && rest[1] == '-':
			// Redis on x86-64 orders bytes as signed, and takes the ends either way round.
			a, b := int8(rest[0]), int8(rest[2])
			member = member || min(a, b) <= int8(c) && int8(c) <= max(a, b)
			rest = rest[3:]
		default:
			member = member || rest[0] == c
			rest = rest[1:]
		}
	}
	return min(len(pattern)-len(rest)+1, len(pattern)), member != negated
}

package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// matcher matches Lua patterns. gopher-lua's own cannot be interrupted, and
// backtracking can take for ever.
type matcher struct {
	in            *Interpreter
	l             *lua.LState
	text, pattern string
	captures      []capture
	steps         int
}

type capture struct{ start, end int }

const (
	noMatch     = -1
	unfinished  = -1 // as a capture's end
	positional  = -2 // likewise, for ()
	maxCaptures = 32
)

// matchAt returns where a match that starts at an offset ends, or noMatch.
func (m *matcher) matchAt(at int) int {
	m.captures = m.captures[:0]
	return m.match(at, m.pattern, 0)
}

func (m *matcher) step() {
	if m.steps++; m.steps%1024 == 0 {
		m.in.poll()
	}
}

func (m *matcher) match(at int, pattern string, depth int) int {
	if depth > maxDepth {
		m.l.RaiseError("pattern too complex")
	}
	for m.step(); pattern != "" && at != noMatch; m.step() {
		switch {
		case pattern[0] == '(' || pattern[0] == ')':
			return m.mark(at, pattern, depth)
		case pattern == "$":
			if at < len(m.text) {
				return noMatch
			}
			return at
		case len(pattern) > 1 && pattern[0] == '%' && (pattern[1] == 'b' || pattern[1] == 'f' || pattern[1]-'0' <= 9):
			at, pattern = m.special(at, pattern[1], pattern[2:])
			continue
		}
		class, rest := m.cutClass(pattern)
		if rest != "" && strings.IndexByte("?*+-", rest[0]) >= 0 {
			return m.repeat(at, class, rest[0], rest[1:], depth+1)
		}
		if !m.accepts(at, class) {
			return noMatch
		}
		at, pattern = at+1, rest
	}
	return at
}

func (m *matcher) repeat(at int, class string, quantifier byte, rest string, depth int) int {
	if quantifier == '-' {
		for ; ; at++ {
			if end := m.match(at, rest, depth); end != noMatch || !m.accepts(at, class) {
				return end
			}
		}
	}
	far := at
	for ; m.accepts(far, class) && (quantifier != '?' || far == at); m.step() {
		far++
	}
	if quantifier == '+' {
		at++
	}
	for ; far >= at; far-- {
		if end := m.match(far, rest, depth); end != noMatch {
			return end
		}
	}
	return noMatch
}

// mark opens or closes a capture, and undoes that if the rest does not match.
func (m *matcher) mark(at int, pattern string, depth int) int {
	count := len(m.captures)
	if pattern[0] == '(' {
		if count == maxCaptures {
			m.l.RaiseError("too many captures")
		}
		opened, rest := capture{at, unfinished}, pattern[1:]
		if strings.HasPrefix(rest, ")") {
			opened.end, rest = positional, rest[1:]
		}
		m.captures = append(m.captures, opened)
		end := m.match(at, rest, depth+1)
		if end == noMatch {
			m.captures = m.captures[:count]
		}
		return end
	}
	for i := count - 1; i >= 0; i-- {
		if m.captures[i].end == unfinished {
			m.captures[i].end = at
			end := m.match(at, pattern[1:], depth+1)
			if end == noMatch {
				m.captures[i].end = unfinished
			}
			return end
		}
	}
	m.l.RaiseError("invalid pattern capture")
	return noMatch
}

// special matches %bxy, %f[set] or a back reference.
func (m *matcher) special(at int, kind byte, pattern string) (next int, rest string) {
	switch kind {
	case 'b':
		if len(pattern) < 2 {
			m.l.RaiseError("unbalanced pattern")
		}
		return m.balanced(at, pattern[0], pattern[1]), pattern[2:]
	case 'f':
		if !strings.HasPrefix(pattern, "[") {
			m.l.RaiseError("missing '[' after '%sf' in pattern", "%")
		}
		set, rest := m.cutClass(pattern)
		if inSet(m.byteAt(at-1), set) || !inSet(m.byteAt(at), set) {
			return noMatch, ""
		}
		return at, rest
	}
	i := int(kind) - '1'
	if i < 0 || i >= len(m.captures) || m.captures[i].end == unfinished {
		m.l.RaiseError("invalid capture index")
	}
	if c := m.captures[i]; c.end != positional && strings.HasPrefix(m.text[at:], m.text[c.start:c.end]) {
		return at + c.end - c.start, pattern
	}
	return noMatch, ""
}

func (m *matcher) balanced(at int, opener, closer byte) int {
	if m.byteAt(at) != opener {
		return noMatch
	}
	for i, open := at+1, 1; i < len(m.text); i++ {
		switch m.step(); m.text[i] {
		case closer:
			if open--; open == 0 {
				return i + 1
			}
		case opener:
			open++
		}
	}
	return noMatch
}

func (m *matcher) byteAt(at int) byte {
	if at < 0 || at >= len(m.text) {
		return 0
	}
	return m.text[at]
}

// cutClass splits off the part of a pattern that matches one byte.
func (m *matcher) cutClass(pattern string) (class, rest string) {
	size := 1
	switch pattern[0] {
	case '%':
		if size++; len(pattern) < size {
			m.l.RaiseError("malformed pattern (ends with '%s')", "%")
		}
	case '[':
		if strings.HasPrefix(pattern, "[^") {
			size++
		}
		for first := size; size < len(pattern) && (size == first || pattern[size] != ']'); size++ {
			if pattern[size] == '%' {
				size++
			}
		}
		if size++; size > len(pattern) {
			m.l.RaiseError("malformed pattern (missing ']')")
		}
	}
	return pattern[:size], pattern[size:]
}

func (m *matcher) accepts(at int, class string) bool {
	if at >= len(m.text) {
		return false
	}
	switch class[0] {
	case '.':
		return true
	case '%':
		return inClass(m.text[at], class[1])
	case '[':
		return inSet(m.text[at], class)
	}
	return m.text[at] == class[0]
}

func inSet(c byte, set string) bool {
	set, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	for set != "" {
		var found bool
		switch {
		case set[0] == '%' && len(set) > 1:
			found, set = inClass(c, set[1]), set[2:]
		case len(set) > 2 && set[1] == '-':
			found, set = set[0] <= c && c <= set[2], set[3:]
		default:
			found, set = set[0] == c, set[1:]
		}
		if found {
			return !negated
		}
	}
	return negated
}

func inClass(c, class byte) bool {
	const caseBit = 'a' - 'A'
	letter, digit := (c|caseBit)-'a' < 26, c-'0' < 10
	var found bool
	switch class | caseBit {
	case 'a':
		found = letter
	case 'c':
		found = c < ' ' || c == 0x7f
	case 'd':
		found = digit
	case 'l':
		found = c-'a' < 26
	case 'p':
		found = c > ' ' && c < 0x7f && !letter && !digit
	case 's':
		found = strings.IndexByte(spaces, c) >= 0
	case 'u':
		found = c-'A' < 26
	case 'w':
		found = letter || digit
	case 'x':
		found = digit || (c|caseBit)-'a' < 6
	case 'z':
		found = c == 0
	default:
		return c == class
	}
	return found == (class&caseBit != 0)
}

package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func (in *Interpreter) newMatcher(l *lua.LState) *matcher {
	return &matcher{in: in, l: l, text: checkString(l, 1), pattern: checkString(l, 2)}
}

func (m *matcher) cutAnchor() (anchored bool) {
	m.pattern, anchored = strings.CutPrefix(m.pattern, "^")
	return anchored
}

// search finds the first match from an offset on; end is noMatch if there is none.
func (m *matcher) search(from int, anchored bool) (start, end int) {
	for start = from; start <= len(m.text); start++ {
		if end = m.matchAt(start); end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

// results returns a match's captures, or the match itself if it has none.
func (m *matcher) results(start, end int) []lua.LValue {
	if len(m.captures) == 0 {
		return []lua.LValue{lua.LString(m.text[start:end])}
	}
	values := make([]lua.LValue, len(m.captures))
	for i, c := range m.captures {
		switch c.end {
		case unfinished:
			m.l.RaiseError("unfinished capture")
		case positional:
			values[i] = lua.LNumber(c.start + 1)
		default:
			values[i] = lua.LString(m.text[c.start:c.end])
		}
	}
	return values
}

func (m *matcher) origin() int {
	return min(max(position(m.text, optInt(m.l, 3, 1))-1, 0), len(m.text))
}

func (in *Interpreter) find(l *lua.LState) int {
	m := in.newMatcher(l)
	start, end := m.origin(), noMatch
	if !l.ToBool(4) && strings.ContainsAny(m.pattern, "^$*+?.([%-") {
		start, end = m.search(start, m.cutAnchor())
	} else if i := strings.Index(m.text[start:], m.pattern); i >= 0 {
		start, end = start+i, start+i+len(m.pattern)
	}
	if end == noMatch {
		return give(l, lua.LNil)
	}
	return give(l, lua.LNumber(start+1), lua.LNumber(end)) + give(l, m.results(start, end)[:len(m.captures)]...)
}

func (in *Interpreter) match(l *lua.LState) int {
	m := in.newMatcher(l)
	start, end := m.search(m.origin(), m.cutAnchor())
	if end == noMatch {
		return give(l, lua.LNil)
	}
	return give(l, m.results(start, end)...)
}

func (in *Interpreter) gmatch(l *lua.LState) int {
	m, from := in.newMatcher(l), 0
	return give(l, l.NewFunction(func(l *lua.LState) int {
		m.l = l
		start, end := m.search(from, false)
		if end == noMatch {
			return 0
		}
		from = max(end, start+1)
		return give(l, m.results(start, end)...)
	}))
}

func (in *Interpreter) gsub(l *lua.LState) int {
	m := in.newMatcher(l)
	l.CheckTypes(3, lua.LTString, lua.LTNumber, lua.LTTable, lua.LTFunction)
	anchored, limit := m.cutAnchor(), optInt(l, 4, len(m.text)+1)
	if anchored {
		limit = min(limit, 1)
	}
	var out []byte
	count, copied := 0, 0
	for from := 0; count < limit; count++ {
		start, end := m.search(from, anchored)
		if end == noMatch {
			break
		}
		out = m.replace(append(out, m.text[copied:start]...), l.Get(3), start, end)
		checkSize(l, len(out))
		copied, from = end, max(end, start+1)
	}
	return give(l, lua.LString(append(out, m.text[copied:]...)), lua.LNumber(count))
}

func (m *matcher) replace(out []byte, with lua.LValue, start, end int) []byte {
	captures := m.results(start, end)
	switch with.(type) {
	case *lua.LTable:
		with = m.l.GetTable(with, captures[0])
	case *lua.LFunction:
		with = apply(m.l, with, captures...)
	default:
		return m.expand(out, toString(with), m.text[start:end], captures)
	}
	if lua.LVIsFalse(with) {
		return append(out, m.text[start:end]...)
	}
	if !lua.LVCanConvToString(with) {
		m.l.RaiseError("invalid replacement value (a %s)", with.Type())
	}
	return append(out, toString(with)...)
}

func (m *matcher) expand(out []byte, template, whole string, captures []lua.LValue) []byte {
	for {
		text, rest, _ := strings.Cut(template, "%")
		out = append(out, text...)
		switch checkSize(m.l, len(out)); {
		case rest == "":
			return out
		case rest[0] == '0':
			out = append(out, whole...)
		case rest[0]-'0' > 9:
			out = append(out, rest[0])
		case int(rest[0]-'0') > len(captures):
			m.l.RaiseError("invalid capture index")
		default:
			out = append(out, toString(captures[rest[0]-'1'])...)
		}
		m.step()
		template = rest[1:]
	}
}

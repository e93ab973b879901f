package script

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua reads a string as Go reads a literal, so that '010' is 8. It tries
// a metamethod first, so these keep strings from reaching its reader.
func stringArithmetic() functions {
	methods := functions{"__unm": func(l *lua.LState) int {
		a, ok := asNumber(l.Get(1))
		if !ok {
			l.RaiseError("attempt to perform arithmetic on a string value")
		}
		return give(l, lua.LNumber(-a))
	}}
	for event, op := range map[string]func(a, b float64) float64{
		"__add": func(a, b float64) float64 { return a + b },
		"__sub": func(a, b float64) float64 { return a - b },
		"__mul": func(a, b float64) float64 { return a * b },
		"__div": func(a, b float64) float64 { return a / b },
		"__mod": func(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }, // the conversion forbids fusing
		"__pow": math.Pow,
	} {
		methods[event] = func(l *lua.LState) int {
			left, right := l.Get(1), l.Get(2)
			a, leftOK := asNumber(left)
			if b, ok := asNumber(right); ok && leftOK {
				return give(l, lua.LNumber(op(a, b)))
			}
			if method := l.GetMetaField(right, event); method != lua.LNil && right.Type() != lua.LTString {
				return give(l, apply(l, method, left, right))
			}
			if leftOK {
				left = right
			}
			l.RaiseError("attempt to perform arithmetic on a %s value", left.Type())
			return 0
		}
	}
	return methods
}

// readNumbers replaces the arguments that are strings with their numbers.
func readNumbers(l *lua.LState) {
	for i := 1; i <= l.GetTop(); i++ {
		if l.Get(i).Type() == lua.LTString {
			l.Replace(i, lua.LNumber(checkNumber(l, i)))
		}
	}
}

// readString writes a first argument that is a number as C does.
func readString(l *lua.LState) {
	if l.Get(1).Type() == lua.LTNumber {
		l.Replace(1, lua.LString(toString(l.Get(1))))
	}
}

// loopBound reads a string as a number, and leaves the loop to refuse the rest.
func loopBound(l *lua.LState) int {
	if n, ok := asNumber(l.Get(1)); ok {
		return give(l, lua.LNumber(n))
	}
	return give(l, l.Get(1))
}

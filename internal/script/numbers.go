package script

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const spaces = " \t\n\v\f\r"

// appendNumber is C's %.{digits}g.
func appendNumber(b []byte, f float64, digits int) []byte {
	switch {
	case f != 0 && math.Abs(f) < 1e14 && f == math.Trunc(f):
		return strconv.AppendInt(b, int64(f), 10)
	case math.IsInf(f, 1):
		return append(b, "inf"...)
	case math.IsInf(f, -1):
		return append(b, "-inf"...)
	case math.IsNaN(f):
		return append(b, "nan"...)
	}
	return strconv.AppendFloat(b, f, 'g', digits, 64)
}

func toString(value lua.LValue) string {
	if n, ok := value.(lua.LNumber); ok {
		var scratch [32]byte
		return string(appendNumber(scratch[:0], float64(n), 14))
	}
	return value.String()
}

// parseNumber is C's strtod, on the whole text.
func parseNumber(text string) (float64, bool) {
	text = strings.Trim(text, spaces)
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0"
	}
	f, err := strconv.ParseFloat(text, 64)
	return f, (err == nil || errors.Is(err, strconv.ErrRange)) && !strings.Contains(text, "_")
}

func asNumber(value lua.LValue) (float64, bool) {
	if text, ok := value.(lua.LString); ok {
		return parseNumber(string(text))
	}
	n, ok := value.(lua.LNumber)
	return float64(n), ok
}

// truncate converts as C does on amd64, whatever the machine.
func truncate(f float64) int64 {
	if math.Abs(f) < 1<<63 {
		return int64(f)
	}
	return math.MinInt64
}

func checkNumber(l *lua.LState, at int) float64 {
	f, ok := asNumber(l.Get(at))
	if !ok {
		l.TypeError(at, lua.LTNumber)
	}
	return f
}

// checkInt clamps its result, so that sums of a few cannot overflow.
func checkInt(l *lua.LState, at int) int {
	return int(min(max(truncate(checkNumber(l, at)), -1<<53), 1<<53))
}

func optInt(l *lua.LState, at, otherwise int) int {
	if l.Get(at) == lua.LNil {
		return otherwise
	}
	return checkInt(l, at)
}

func checkString(l *lua.LState, at int) string {
	if !lua.LVCanConvToString(l.Get(at)) {
		l.TypeError(at, lua.LTString)
	}
	return toString(l.Get(at))
}

// rand48 is POSIX's lrand48, so that a seeded script draws what it does in Redis.
type rand48 uint64

func (r *rand48) seed(n uint32) { *r = rand48(n)<<16 | 0x330e }

func (r *rand48) fraction() float64 {
	*r = (*r*0x5deece66d + 0xb) & (1<<48 - 1)
	return float64(*r>>17%math.MaxInt32) / math.MaxInt32
}

func (in *Interpreter) mathLibrary(library *lua.LTable) *lua.LTable {
	library.ForEach(func(name, value lua.LValue) {
		if value.Type() == lua.LTFunction {
			in.guard(library, readNumbers, name.String())
		}
	})
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	library.RawSetString("mod", library.RawGetString("fmod"))
	return in.state.SetFuncs(library, functions{
		"randomseed": func(l *lua.LState) int {
			in.random.seed(uint32(checkInt(l, 1)))
			return 0
		},
		"random": func(l *lua.LState) int {
			r, low := in.random.fraction(), 1
			switch l.GetTop() {
			case 0:
				return give(l, lua.LNumber(r))
			case 1:
			case 2:
				low = checkInt(l, 1)
			default:
				l.RaiseError("wrong number of arguments")
			}
			high := checkInt(l, l.GetTop())
			if low > high {
				l.ArgError(l.GetTop(), "interval is empty")
			}
			return give(l, lua.LNumber(math.Floor(r*float64(high-low+1))+float64(low)))
		},
	})
}

func checkBits(l *lua.LState, at int) uint32 {
	return uint32(truncate(math.RoundToEven(checkNumber(l, at))))
}

func bitFunctions() functions {
	unary := func(op func(uint32) uint32) lua.LGFunction {
		return func(l *lua.LState) int { return give(l, lua.LNumber(int32(op(checkBits(l, 1))))) }
	}
	fold := func(op func(a, b uint32) uint32) lua.LGFunction {
		return func(l *lua.LState) int {
			result := checkBits(l, 1)
			for i := 2; i <= l.GetTop(); i++ {
				result = op(result, checkBits(l, i))
			}
			return give(l, lua.LNumber(int32(result)))
		}
	}
	shift := func(op func(uint32, int) uint32) lua.LGFunction {
		return func(l *lua.LState) int {
			return give(l, lua.LNumber(int32(op(checkBits(l, 1), int(checkBits(l, 2)&31)))))
		}
	}
	return functions{
		"tobit":   unary(func(a uint32) uint32 { return a }),
		"bnot":    unary(func(a uint32) uint32 { return ^a }),
		"bswap":   unary(bits.ReverseBytes32),
		"band":    fold(func(a, b uint32) uint32 { return a & b }),
		"bor":     fold(func(a, b uint32) uint32 { return a | b }),
		"bxor":    fold(func(a, b uint32) uint32 { return a ^ b }),
		"lshift":  shift(func(a uint32, n int) uint32 { return a << n }),
		"rshift":  shift(func(a uint32, n int) uint32 { return a >> n }),
		"arshift": shift(func(a uint32, n int) uint32 { return uint32(int32(a) >> n) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(a uint32, n int) uint32 { return bits.RotateLeft32(a, -n) }),
		"tohex": func(l *lua.LState) int {
			text, digits := fmt.Sprintf("%08x", checkBits(l, 1)), optInt(l, 2, 8)
			if digits < 0 {
				text, digits = strings.ToUpper(text), -digits
			}
			return give(l, lua.LString(text[8-min(digits, 8):]))
		},
	}
}

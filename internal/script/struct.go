package script

import (
	"math"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// The struct library lays values out as C does on a 64-bit little-endian machine.
func structFunctions() functions {
	return functions{"pack": structPack, "unpack": structUnpack, "size": structSize}
}

const maxIntegerSize = 32

// fieldSizes has each field's size when no number follows its letter.
var fieldSizes = map[byte]int{'x': 1, 'b': 1, 'B': 1, 'h': 2, 'H': 2, 'i': 4, 'I': 4,
	'l': 8, 'L': 8, 'T': 8, 'f': 4, 'd': 8, 'c': 1, 's': 0}

// layout walks a format, a field at a time.
type layout struct {
	l         *lua.LState
	rest      string
	bigEndian bool
	alignment int

	kind byte
	size int // 0 for s and c0, whose data decides
}

func newLayout(l *lua.LState) layout { return layout{l: l, rest: checkString(l, 1), alignment: 1} }

// next moves to the next field, if there is one.
func (f *layout) next() bool {
	for f.rest != "" {
		switch f.kind, f.rest = f.rest[0], f.rest[1:]; f.kind {
		case ' ':
		case '<', '>':
			f.bigEndian = f.kind == '>'
		case '!':
			if f.alignment = f.number(8); f.alignment == 0 || f.alignment&(f.alignment-1) != 0 {
				f.l.RaiseError("alignment %d is not a power of 2", f.alignment)
			}
		default:
			f.readSize()
			return true
		}
	}
	return false
}

func (f *layout) readSize() {
	var known bool
	switch f.size, known = fieldSizes[f.kind]; {
	case !known:
		f.l.ArgError(1, "invalid format option '"+string([]byte{f.kind})+"'")
	case f.kind == 'c':
		f.size = f.number(f.size)
	case f.kind == 'i' || f.kind == 'I':
		if f.size = f.number(f.size); f.size > maxIntegerSize {
			f.l.RaiseError("integral size %d is larger than limit of %d", f.size, maxIntegerSize)
		}
	}
}

func (f *layout) number(otherwise int) int {
	after := strings.TrimLeft(f.rest, "0123456789")
	digits := f.rest[:len(f.rest)-len(after)]
	if f.rest = after; digits == "" {
		return otherwise
	}
	n, err := strconv.ParseInt(digits, 10, 32)
	if err != nil {
		f.l.RaiseError("integral size overflow")
	}
	return int(n)
}

// padding returns the bytes to skip before the field, if it follows an offset.
func (f *layout) padding(offset int) int {
	if f.size == 0 || f.kind == 'c' {
		return 0
	}
	mask := min(f.size, f.alignment) - 1
	return (mask + 1 - offset&mask) & mask
}

func (f *layout) appendNumber(out []byte, value float64) []byte {
	bits := uint64(truncate(value))
	switch {
	case f.kind == 'f':
		bits = uint64(math.Float32bits(float32(value)))
	case f.kind == 'd':
		bits = math.Float64bits(value)
	case value >= 1<<63:
		bits = uint64(truncate(value-1<<63)) ^ 1<<63
	}
	for i := range f.size {
		out = append(out, byte(bits>>(8*i)))
	}
	if f.bigEndian {
		slices.Reverse(out[len(out)-f.size:])
	}
	return out
}

// readNumber keeps the low 64 bits of a wider integer.
func (f *layout) readNumber(data string) float64 {
	var bits uint64
	for i := range f.size {
		if !f.bigEndian {
			i = f.size - 1 - i
		}
		bits = bits<<8 | uint64(data[i])
	}
	switch f.kind {
	case 'f':
		return float64(math.Float32frombits(uint32(bits)))
	case 'd':
		return math.Float64frombits(bits)
	case 'b', 'h', 'i', 'l':
		spare := max(64-8*f.size, 0)
		return float64(int64(bits<<spare) >> spare)
	}
	return float64(bits)
}

func structPack(l *lua.LState) int {
	var out []byte
	for f, at := newLayout(l), 1; f.next(); {
		out = append(out, make([]byte, f.padding(len(out)))...)
		switch f.kind {
		case 'x':
			out = append(out, 0)
		case 'c', 's':
			at++
			text := checkString(l, at)
			if len(text) < f.size {
				l.ArgError(at, "string too short")
			} else if f.size > 0 {
				text = text[:f.size]
			}
			checkSize(l, len(out)+len(text))
			if out = append(out, text...); f.kind == 's' {
				out = append(out, 0)
			}
		default:
			at++
			out = f.appendNumber(out, checkNumber(l, at))
		}
	}
	checkSize(l, len(out))
	return give(l, lua.LString(out))
}

func structUnpack(l *lua.LState) int {
	f, data, at := newLayout(l), checkString(l, 2), optInt(l, 3, 1)-1
	if at < 0 {
		l.ArgError(3, "offset must be 1 or greater")
	}
	need := func(size int) {
		if size < 0 || size > len(data)-at {
			l.ArgError(2, "data string too short")
		}
	}
	for l.SetTop(0); f.next(); at += f.size {
		at += f.padding(at)
		if need(f.size); l.GetTop() == maxResults {
			l.RaiseError("too many results to unpack")
		}
		switch f.kind {
		case 'x':
		case 'c':
			if f.size == 0 {
				f.size = takeLength(l)
				need(f.size)
			}
			l.Push(lua.LString(data[at : at+f.size]))
		case 's':
			text, _, ended := strings.Cut(data[at:], "\x00")
			if !ended {
				l.RaiseError("unfinished string in data")
			}
			l.Push(lua.LString(text))
			f.size = len(text) + 1
		default:
			l.Push(lua.LNumber(f.readNumber(data[at:])))
		}
	}
	l.Push(lua.LNumber(at + 1))
	return l.GetTop()
}

// takeLength removes the last value unpacked, which is the length of a c0.
func takeLength(l *lua.LState) int {
	if _, ok := asNumber(l.Get(-1)); !ok {
		l.RaiseError("format 'c0' needs a previous size")
	}
	defer l.Pop(1)
	return checkInt(l, l.GetTop())
}

func structSize(l *lua.LState) int {
	size := 0
	for f := newLayout(l); f.next(); size += f.padding(size) + f.size {
		if f.kind == 's' || f.kind == 'c' && f.size == 0 {
			l.ArgError(1, "options 's' and 'c0' have no fixed size")
		}
	}
	return give(l, lua.LNumber(size))
}

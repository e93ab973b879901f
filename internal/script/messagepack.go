package script

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

// maxPackDepth is where cmsgpack writes nil in place of a table.
const maxPackDepth = 16

func (in *Interpreter) messagePackLibrary() *lua.LTable {
	return in.state.SetFuncs(in.state.NewTable(), functions{
		"pack": func(l *lua.LState) int {
			l.CheckAny(1)
			p := packer{in: in, l: l}
			for i := 1; i <= l.GetTop(); i++ {
				p.value(l.Get(i), 0)
			}
			return give(l, lua.LString(p.out))
		},
		"unpack":       func(l *lua.LState) int { return unpackValues(l, 0, 0) },
		"unpack_one":   func(l *lua.LState) int { return unpackValues(l, 1, optInt(l, 2, 0)) },
		"unpack_limit": func(l *lua.LState) int { return unpackValues(l, checkInt(l, 2), optInt(l, 3, 0)) },
	})
}

type packer struct {
	in  *Interpreter
	l   *lua.LState
	out []byte
}

func (p *packer) put(tag byte, n uint64, size int) {
	p.out = append(p.out, tag)
	for i := size - 1; i >= 0; i-- {
		p.out = append(p.out, byte(n>>(8*i)))
	}
}

// sized writes n in the narrowest of a run of tags, each twice as wide as the last.
func (p *packer) sized(tag byte, size int, n, magnitude uint64) {
	for ; size < 8 && magnitude>>(8*size) != 0; size *= 2 {
		tag++
	}
	p.put(tag, n, size)
}

func (p *packer) length(n int, short byte, limit int, long byte, size int) {
	if n < limit {
		p.out = append(p.out, short|byte(n))
	} else {
		p.sized(long, size, uint64(n), uint64(n))
	}
}

func (p *packer) value(value lua.LValue, depth int) {
	checkSize(p.l, len(p.out))
	table, isTable := value.(*lua.LTable)
	if isTable && depth < maxPackDepth {
		p.table(table, depth+1)
		return
	}
	switch value := value.(type) {
	case lua.LString:
		p.length(len(value), 0xa0, 32, 0xd9, 1)
		p.out = append(p.out, value...)
	case lua.LNumber:
		p.number(float64(value))
	case lua.LBool:
		if p.out = append(p.out, 0xc2); value {
			p.out[len(p.out)-1]++
		}
	default:
		p.out = append(p.out, 0xc0)
	}
}

func (p *packer) number(f float64) {
	switch n := truncate(f); {
	case float64(n) != f && float64(float32(f)) == f:
		p.put(0xca, uint64(math.Float32bits(float32(f))), 4)
	case float64(n) != f:
		p.put(0xcb, math.Float64bits(f), 8)
	case n >= -32 && n < 128:
		p.out = append(p.out, byte(n))
	case n > 0:
		p.sized(0xcc, 1, uint64(n), uint64(n))
	default:
		p.sized(0xd0, 1, uint64(n), uint64(^n)<<1)
	}
}

func (p *packer) table(table *lua.LTable, depth int) {
	p.in.poll()
	count, isArray := 0, true
	for key, _ := table.Next(lua.LNil); key != lua.LNil; key, _ = table.Next(key) {
		count++
		isArray = isArray && key == lua.LNumber(count)
	}
	if isArray {
		p.length(count, 0x90, 16, 0xdc, 2)
	} else {
		p.length(count, 0x80, 16, 0xde, 2)
	}
	for key, value := table.Next(lua.LNil); key != lua.LNil; key, value = table.Next(key) {
		if !isArray {
			p.value(key, depth)
		}
		p.value(value, depth)
	}
}

// unpackValues returns the offset of what is left, or -1, and up to limit values.
// With neither a limit nor an offset, it returns every value and nothing else.
func unpackValues(l *lua.LState, limit, offset int) int {
	text, all := checkString(l, 1), limit == 0 && offset == 0
	if limit < 0 || offset < 0 {
		l.RaiseError("Invalid request to unpack with offset of %d and limit of %d.", offset, limit)
	} else if offset > len(text) {
		l.RaiseError("Start offset %d greater than input length %d.", offset, len(text))
	}
	u := unpacker{l, text[offset:]}
	for l.SetTop(0); u.rest != "" && (all || l.GetTop() < limit); l.Push(u.value(0)) {
		if l.GetTop() == maxResults {
			l.RaiseError("too many results to unpack")
		}
	}
	if offset = len(text) - len(u.rest); u.rest == "" {
		offset = -1
	}
	if !all {
		l.Insert(lua.LNumber(offset), 1)
	}
	return l.GetTop()
}

type unpacker struct {
	l    *lua.LState
	rest string
}

func (u *unpacker) take(size uint64) (text string) {
	if size > uint64(len(u.rest)) {
		u.l.RaiseError("Missing bytes in input.")
	}
	text, u.rest = u.rest[:size], u.rest[size:]
	return text
}

func (u *unpacker) number(size uint64) (n uint64) {
	for _, c := range []byte(u.take(size)) {
		n = n<<8 | uint64(c)
	}
	return n
}

func (u *unpacker) value(depth int) lua.LValue {
	switch tag := u.number(1); {
	case tag < 0x80 || tag >= 0xe0:
		return lua.LNumber(int8(tag))
	case tag < 0xa0:
		return u.table(tag&15, tag < 0x90, depth)
	case tag < 0xc0:
		return lua.LString(u.take(tag & 31))
	case tag == 0xc0:
		return lua.LNil
	case tag == 0xc2 || tag == 0xc3:
		return lua.LBool(tag == 0xc3)
	case tag == 0xca:
		return lua.LNumber(math.Float32frombits(uint32(u.number(4))))
	case tag == 0xcb:
		return lua.LNumber(math.Float64frombits(u.number(8)))
	case tag >= 0xcc && tag <= 0xcf:
		return lua.LNumber(u.number(1 << (tag - 0xcc)))
	case tag >= 0xd0 && tag <= 0xd3:
		size := uint64(1) << (tag - 0xd0)
		return lua.LNumber(int64(u.number(size)<<(64-8*size)) >> (64 - 8*size))
	case tag >= 0xd9 && tag <= 0xdb:
		return lua.LString(u.take(u.number(1 << (tag - 0xd9))))
	case tag >= 0xdc:
		return u.table(u.number(2<<(tag&1)), tag >= 0xde, depth)
	}
	u.l.RaiseError("Bad data format in input.")
	return lua.LNil
}

func (u *unpacker) table(count uint64, isMap bool, depth int) lua.LValue {
	if depth > maxDepth {
		u.l.RaiseError("Found too many nested data structures")
	}
	table := u.l.CreateTable(0, 0)
	for i := range count {
		var key lua.LValue = lua.LNumber(i + 1)
		if isMap {
			key = u.value(depth + 1)
		}
		u.l.RawSet(table, key, u.value(depth+1))
	}
	return table
}

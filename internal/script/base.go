package script

import (
	"sort"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// baseFunctions replace those of gopher-lua that depart from Redis's Lua.
func (in *Interpreter) baseFunctions() functions {
	return functions{
		concatName: concat, boundName: loopBound, spreadName: spread,
		"assert": assert, "error": raise, "loadstring": loadString,
		"pcall": in.pcall, "xpcall": in.xpcall, "tonumber": toNumber, "unpack": unpack,
		"collectgarbage": func(l *lua.LState) int { return give(l, lua.LNumber(0)) },
		"pairs":          func(l *lua.LState) int { return give(l, in.globals.RawGetString("next"), l.CheckTable(1), lua.LNil) },
		"tostring":       func(l *lua.LState) int { return give(l, lua.LString(toString(toStringMeta(l)))) },
	}
}

func toStringMeta(l *lua.LState) lua.LValue {
	if n, ok := l.CheckAny(1).(lua.LNumber); ok {
		return n
	}
	return l.ToStringMeta(l.Get(1))
}

func concat(l *lua.LState) int {
	right := l.Get(-1)
	for i := l.GetTop() - 1; i > 0; i-- {
		left := l.Get(i)
		if lua.LVCanConvToString(left) && lua.LVCanConvToString(right) {
			a, b := toString(left), toString(right)
			checkSize(l, len(a)+len(b))
			right = lua.LString(a + b)
			continue
		}
		method := l.GetMetaField(left, "__concat")
		if method == lua.LNil {
			method = l.GetMetaField(right, "__concat")
		}
		if method == lua.LNil {
			if lua.LVCanConvToString(left) {
				left = right
			}
			l.RaiseError("attempt to concatenate a %s value", left.Type())
		}
		right = apply(l, method, left, right)
	}
	return give(l, right)
}

func apply(l *lua.LState, f lua.LValue, args ...lua.LValue) lua.LValue {
	l.Push(f)
	l.Call(give(l, args...), 1)
	result := l.Get(-1)
	l.Pop(1)
	return result
}

func assert(l *lua.LState) int {
	if !lua.LVAsBool(l.CheckAny(1)) {
		l.RaiseError("%s", l.OptString(2, "assertion failed!"))
	}
	return l.GetTop()
}

func raise(l *lua.LState) int {
	value := l.Get(1)
	if level := optInt(l, 2, 1); level > 0 && lua.LVCanConvToString(value) {
		where := l.Where(level)
		if where == "" || strings.HasPrefix(where, "[G]") {
			where = ""
		} else {
			where += " "
		}
		value = lua.LString(where + toString(value))
	}
	throw(value)
	return 0
}

func loadString(l *lua.LState) int {
	code, err := compile(checkString(l, 1), l.OptString(2, "string"))
	if err != nil {
		return give(l, lua.LNil, lua.LString(err.Error()))
	}
	return give(l, l.NewFunctionFromProto(code))
}

func toNumber(l *lua.LState) int {
	if base := optInt(l, 2, 10); base != 10 {
		if base < 2 || base > 36 {
			l.ArgError(2, "base out of range")
		}
		text := strings.Trim(checkString(l, 1), spaces)
		if base == 16 {
			text = strings.TrimPrefix(strings.ToLower(text), "0x")
		}
		if n, err := strconv.ParseUint(text, base, 64); err == nil {
			return give(l, lua.LNumber(n))
		}
	} else if n, ok := asNumber(l.CheckAny(1)); ok {
		return give(l, lua.LNumber(n))
	}
	return give(l, lua.LNil)
}

func unpack(l *lua.LState) int {
	list := l.CheckTable(1)
	first, last := optInt(l, 2, 1), optInt(l, 3, list.Len())
	if last-first+1+l.GetTop() > maxResults {
		l.RaiseError("too many results to unpack")
	}
	for i := first; i <= last; i++ {
		l.Push(list.RawGet(lua.LNumber(i)))
	}
	return max(last-first+1, 0)
}

func (in *Interpreter) tableFunctions() functions {
	return functions{"concat": tableConcat, "sort": in.tableSort, "remove": tableRemove}
}

func tableConcat(l *lua.LState) int {
	list, separator := l.CheckTable(1), ""
	if l.Get(2) != lua.LNil {
		separator = checkString(l, 2)
	}
	var parts []string
	size := 0
	for i, last := optInt(l, 3, 1), optInt(l, 4, list.Len()); i <= last; i++ {
		item := list.RawGet(lua.LNumber(i))
		if !lua.LVCanConvToString(item) {
			l.RaiseError("invalid value (%s) at index %d in table for 'concat'", item.Type(), i)
		}
		part := toString(item)
		parts, size = append(parts, part), size+len(part)+len(separator)
		checkSize(l, size)
	}
	return give(l, lua.LString(strings.Join(parts, separator)))
}

// tableRemove and tableSort ignore the nils that trail gopher-lua's arrays.
func tableRemove(l *lua.LState) int {
	list := l.CheckTable(1)
	length := list.Len()
	at := optInt(l, 2, length)
	if at < 1 || at > length {
		return 0
	}
	return give(l, list.Remove(at))
}

func (in *Interpreter) tableSort(l *lua.LState) int {
	list, less := l.CheckTable(1), l.OptFunction(2, nil)
	items := make([]lua.LValue, list.Len())
	for i := range items {
		items[i] = list.RawGetInt(i + 1)
	}
	sort.Slice(items, func(i, j int) bool {
		if in.poll(); less == nil {
			return l.LessThan(items[i], items[j])
		}
		return lua.LVAsBool(apply(l, less, items[i], items[j]))
	})
	for i, item := range items {
		list.RawSetInt(i+1, item)
	}
	return 0
}

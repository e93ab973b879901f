package script

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"

	lua "github.com/yuin/gopher-lua"
)

func (in *Interpreter) jsonLibrary() *lua.LTable {
	library := in.state.SetFuncs(in.state.NewTable(), functions{
		"encode": func(l *lua.LState) int {
			e := jsonEncoder{in: in, l: l}
			e.value(l.CheckAny(1), 1)
			return give(l, lua.LString(e.out))
		},
		"decode": func(l *lua.LState) int {
			d := jsonDecoder{l: l, null: in.null, text: checkString(l, 1)}
			value := d.value(1)
			if d.skipSpace(); d.at < len(d.text) {
				d.expected("the end")
			}
			return give(l, value)
		},
	})
	library.RawSetString("null", in.null)
	return library
}

type jsonEncoder struct {
	in  *Interpreter
	l   *lua.LState
	out []byte
}

func (e *jsonEncoder) value(value lua.LValue, depth int) {
	checkSize(e.l, len(e.out))
	switch value := value.(type) {
	case lua.LString:
		e.quote(string(value))
	case lua.LNumber:
		if f := float64(value); math.IsInf(f, 0) || math.IsNaN(f) {
			e.l.RaiseError("Cannot serialise number: must not be NaN or Inf")
		}
		e.out = appendNumber(e.out, float64(value), 14)
	case lua.LBool:
		e.out = strconv.AppendBool(e.out, bool(value))
	case *lua.LNilType, *lua.LUserData:
		e.out = append(e.out, "null"...)
	case *lua.LTable:
		if e.in.poll(); depth > maxDepth {
			e.l.RaiseError("Cannot serialise, excessive nesting (%d)", depth)
		}
		if length := e.arrayLength(value); length > 0 {
			e.array(value, length, depth)
		} else {
			e.object(value, depth)
		}
	default:
		e.l.RaiseError("Cannot serialise %s: type not supported", value.Type())
	}
}

// arrayLength is 0 unless every key is a positive integer.
func (e *jsonEncoder) arrayLength(table *lua.LTable) int {
	var highest, count float64
	for key, _ := table.Next(lua.LNil); key != lua.LNil; key, _ = table.Next(key) {
		n, _ := key.(lua.LNumber)
		if n < 1 || float64(n) != math.Floor(float64(n)) {
			return 0
		}
		highest, count = max(highest, float64(n)), count+1
	}
	if highest > 10 && highest > 2*count {
		e.l.RaiseError("Cannot serialise table: excessively sparse array")
	}
	return int(highest)
}

func (e *jsonEncoder) array(table *lua.LTable, length, depth int) {
	e.out = append(e.out, '[')
	for i := range length {
		e.value(table.RawGetInt(i+1), depth+1)
		e.out = append(e.out, ',')
	}
	e.out[len(e.out)-1] = ']'
}

func (e *jsonEncoder) object(table *lua.LTable, depth int) {
	e.out = append(e.out, '{')
	start := len(e.out)
	for key, value := table.Next(lua.LNil); key != lua.LNil; key, value = table.Next(key) {
		if !lua.LVCanConvToString(key) {
			e.l.RaiseError("Cannot serialise %s: table key must be a number or string", key.Type())
		}
		if len(e.out) > start {
			e.out = append(e.out, ',')
		}
		e.quote(toString(key))
		e.out = append(e.out, ':')
		e.value(value, depth+1)
	}
	e.out = append(e.out, '}')
}

// Each byte of jsonEscaped is written as a backslash and its jsonEscapes.
const jsonEscaped, jsonEscapes = "\"\\/\b\f\n\r\t", `"\/bfnrt`

// quote passes bytes that are not UTF-8 through, which encoding/json cannot.
func (e *jsonEncoder) quote(text string) {
	e.out = append(e.out, '"')
	for _, c := range []byte(text) {
		if i := strings.IndexByte(jsonEscaped, c); i >= 0 {
			e.out = append(e.out, '\\', jsonEscapes[i])
		} else if c < ' ' || c == 0x7f {
			e.out = fmt.Appendf(e.out, `\u%04x`, c)
			checkSize(e.l, len(e.out))
		} else {
			e.out = append(e.out, c)
		}
	}
	e.out = append(e.out, '"')
}

type jsonDecoder struct {
	l    *lua.LState
	null lua.LValue
	text string
	at   int
}

func (d *jsonDecoder) skipSpace() {
	d.at = len(d.text) - len(strings.TrimLeft(d.text[d.at:], " \t\r\n"))
}

func (d *jsonDecoder) take(token string) bool {
	d.skipSpace()
	found := strings.HasPrefix(d.text[d.at:], token)
	if found {
		d.at += len(token)
	}
	return found
}

func (d *jsonDecoder) expected(what string) {
	found := "invalid token"
	if d.at >= len(d.text) {
		found = "T_END"
	}
	d.l.RaiseError("Expected %s but found %s at character %d", what, found, d.at+1)
}

func (d *jsonDecoder) value(depth int) lua.LValue {
	switch {
	case d.take(`"`):
		return d.unquote()
	case d.take("{"):
		object := d.l.CreateTable(0, 0)
		d.items(depth, "}", "comma or object end", func() {
			if !d.take(`"`) {
				d.expected("object key string")
			}
			key := d.unquote()
			if !d.take(":") {
				d.expected("colon")
			}
			object.RawSet(key, d.value(depth+1))
		})
		return object
	case d.take("["):
		array := d.l.CreateTable(0, 0)
		d.items(depth, "]", "comma or array end", func() { array.Append(d.value(depth + 1)) })
		return array
	case d.take("true"):
		return lua.LTrue
	case d.take("false"):
		return lua.LFalse
	case d.take("null"):
		return d.null
	}
	end := len(d.text) - len(strings.TrimLeft(d.text[d.at:], "+-.0123456789eE"))
	f, ok := parseNumber(d.text[d.at:end])
	if !ok {
		d.expected("value")
	}
	d.at = end
	return lua.LNumber(f)
}

func (d *jsonDecoder) items(depth int, closer, wanted string, item func()) {
	if depth > maxDepth {
		d.l.RaiseError("Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if d.take(closer) {
		return
	}
	for item(); d.take(","); {
		item()
	}
	if !d.take(closer) {
		d.expected(wanted)
	}
}

func (d *jsonDecoder) unquote() lua.LString {
	var out []byte
	for {
		plain := strings.IndexAny(d.text[d.at:], `"\`)
		if plain < 0 {
			d.at = len(d.text)
			d.expected("end of string")
		}
		out = append(out, d.text[d.at:d.at+plain]...)
		if d.at += plain; d.take(`"`) {
			return lua.LString(out)
		}
		out = append(out, d.unescape()...)
	}
}

func (d *jsonDecoder) unescape() (text string) {
	rest, size := d.text[d.at:], len(`\n`)
	if strings.HasPrefix(rest, `\u`) {
		size = len(`\u0000`)
		if code, _ := strconv.ParseUint(slice(rest, 3, 6), 16, 16); utf16.IsSurrogate(rune(code)) {
			size *= 2
		}
	}
	if json.Unmarshal([]byte(`"`+slice(rest, 1, size)+`"`), &text) != nil || size > len(rest) {
		d.expected("escape code")
	}
	d.at += size
	return text
}

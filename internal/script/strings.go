package script

import (
	"fmt"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// stringFunctions replace those of gopher-lua that follow Go rather than C, or
// that can be neither bounded nor stopped.
func (in *Interpreter) stringFunctions() functions {
	return functions{
		"format": format, "rep": repeat, "sub": substring, "byte": byteValues,
		"lower": changeCase('A'), "upper": changeCase('a'),
		"find": in.find, "match": in.match, "gmatch": in.gmatch, "gfind": in.gmatch, "gsub": in.gsub,
	}
}

func repeat(l *lua.LState) int {
	text, n := checkString(l, 1), min(max(checkInt(l, 2), 0), maxString+1)
	checkSize(l, len(text)*n)
	return give(l, lua.LString(strings.Repeat(text, n)))
}

// position resolves an index that counts from the end if it is negative.
func position(text string, at int) int {
	if at < 0 {
		return max(at+len(text)+1, 0)
	}
	return at
}

func slice(text string, first, last int) string {
	first, last = max(position(text, first), 1), min(position(text, last), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

func substring(l *lua.LState) int {
	return give(l, lua.LString(slice(checkString(l, 1), checkInt(l, 2), optInt(l, 3, -1))))
}

func byteValues(l *lua.LState) int {
	first := optInt(l, 2, 1)
	text := slice(checkString(l, 1), first, optInt(l, 3, first))
	if len(text) > maxResults {
		l.RaiseError("stack overflow (string slice too long)")
	}
	for i := range len(text) {
		l.Push(lua.LNumber(text[i]))
	}
	return len(text)
}

func changeCase(from byte) lua.LGFunction {
	return func(l *lua.LState) int {
		text := []byte(checkString(l, 1))
		for i, c := range text {
			if c-from < 26 {
				text[i] ^= 'a' - 'A'
			}
		}
		return give(l, lua.LString(text))
	}
}

// directive is what follows a % in a format.
type directive struct {
	flags            string
	width, precision int // precision is -1 if absent
	verb             byte
}

func format(l *lua.LState) int {
	var out []byte
	for rest, at := checkString(l, 1), 2; ; {
		text, after, found := strings.Cut(rest, "%")
		out = append(out, text...)
		checkSize(l, len(out))
		switch {
		case !found:
			return give(l, lua.LString(out))
		case strings.HasPrefix(after, "%"):
			out, rest = append(out, '%'), after[1:]
		default:
			var d directive
			rest = d.read(l, after)
			out = append(out, d.format(l, at)...)
			at++
		}
	}
}

func (d *directive) read(l *lua.LState, text string) (rest string) {
	rest = strings.TrimLeft(text, "-+ #0")
	d.flags, d.precision = text[:len(text)-len(rest)], -1
	number := func() (n int) {
		for digits := 0; rest != "" && rest[0]-'0' <= 9; digits++ {
			if digits == 2 {
				l.RaiseError("invalid format (width or precision too long)")
			}
			n, rest = n*10+int(rest[0]-'0'), rest[1:]
		}
		return n
	}
	if d.width = number(); strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		d.precision = number()
	}
	if rest == "" {
		l.RaiseError("invalid option '%s' to 'format'", "%")
	}
	d.verb = rest[0]
	return rest[1:]
}

var quoting = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)

func (d *directive) format(l *lua.LState, at int) string {
	switch d.verb {
	case 'd', 'i':
		return d.number('d', truncate(checkNumber(l, at)))
	case 'u':
		return d.number('d', uint64(truncate(checkNumber(l, at))))
	case 'o', 'x', 'X':
		return d.number(d.verb, uint64(truncate(checkNumber(l, at))))
	case 'e', 'E', 'f', 'g', 'G':
		f := checkNumber(l, at)
		if math.IsInf(f, 0) || math.IsNaN(f) {
			return d.pad(toString(lua.LNumber(f)))
		}
		if d.precision < 0 {
			d.precision = 6
		}
		return d.number(d.verb, f)
	case 'c':
		return d.pad(string([]byte{byte(checkInt(l, at))}))
	case 'q':
		return `"` + quoting.Replace(checkString(l, at)) + `"`
	case 's':
		text := checkString(l, at)
		if d.precision >= 0 {
			text = text[:min(len(text), d.precision)]
		}
		return d.pad(text)
	}
	l.RaiseError("invalid option '%%%c' to 'format'", d.verb)
	return ""
}

func (d *directive) number(verb byte, n any) string {
	if d.precision < 0 {
		return fmt.Sprintf("%"+d.flags+"*"+string(rune(verb)), d.width, n)
	}
	return fmt.Sprintf("%"+d.flags+"*.*"+string(rune(verb)), d.width, d.precision, n)
}

// pad counts bytes, where fmt would count runes.
func (d *directive) pad(text string) string {
	padding := strings.Repeat(" ", max(d.width-len(text), 0))
	if strings.Contains(d.flags, "-") {
		return text + padding
	}
	return padding + text
}

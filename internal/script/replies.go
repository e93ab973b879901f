package script

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/sketchdb/sketchdb/internal/resp"
)

// replyReader turns the server's own replies, which it trusts, into Lua values.
type replyReader struct {
	l    *lua.LState
	rest []byte
}

func (r *replyReader) read() lua.LValue {
	end := bytes.IndexByte(r.rest, '\r')
	kind, line := r.rest[0], r.rest[1:end]
	r.rest = r.rest[end+2:]
	switch kind {
	case '+':
		return tagged(r.l, "ok", lua.LString(line))
	case '-':
		return tagged(r.l, "err", lua.LString(line))
	case '_':
		return lua.LNil
	case '#':
		return lua.LBool(line[0] == 't')
	case ',':
		f, _ := parseNumber(string(line))
		return tagged(r.l, "double", lua.LNumber(f))
	}
	n, _ := strconv.Atoi(string(line))
	switch {
	case kind == ':':
		return lua.LNumber(n)
	case n < 0:
		return lua.LFalse
	case kind == '$' || kind == '=':
		text := lua.LString(r.rest[:n])
		if r.rest = r.rest[n+2:]; kind == '$' {
			return text
		}
		verbatim := tagged(r.l, "format", text[:3])
		verbatim.RawSetString("string", text[4:])
		return tagged(r.l, "verbatim_string", verbatim)
	case kind == '%':
		pairs := r.l.CreateTable(0, n)
		for range n {
			pairs.RawSet(r.read(), r.read())
		}
		return tagged(r.l, "map", pairs)
	case kind == '~':
		members := r.l.CreateTable(0, n)
		for range n {
			members.RawSet(r.read(), lua.LTrue)
		}
		return tagged(r.l, "set", members)
	}
	list := r.l.CreateTable(n, 0)
	for i := range n {
		list.RawSetInt(i+1, r.read())
	}
	return list
}

// replyWriter turns a script's result into a reply.
type replyWriter struct {
	in    *Interpreter
	out   *resp.Writer
	limit int
}

func (w *replyWriter) write(value lua.LValue, depth int) error {
	switch {
	case depth > maxDepth:
		return Error("ERR reached lua stack limit")
	case len(w.out.Buffer) > w.limit:
		return Error(fmt.Sprintf("ERR the script's reply is larger than %d bytes", maxString))
	}
	switch value := value.(type) {
	case lua.LString:
		w.out.String(string(value))
	case lua.LNumber:
		w.out.Int(truncate(float64(value)))
	case lua.LBool:
		w.boolean(bool(value))
	case *lua.LTable:
		if w.in.ctx.Err() != nil {
			return errKilled
		}
		if !w.scalar(value) {
			return w.aggregate(value, depth)
		}
	default:
		w.out.Null()
	}
	return nil
}

func (w *replyWriter) boolean(b bool) {
	switch {
	case w.in.resp3 && w.out.RESP3:
		w.out.Buffer = fmt.Appendf(w.out.Buffer, "#%.1s\r\n", strconv.FormatBool(b))
	case w.in.resp3 || b:
		w.out.Flag(b)
	default:
		w.out.Null()
	}
}

var oneLine = strings.NewReplacer("\r", " ", "\n", " ")

// scalar writes a table that stands for a single value, if this one does.
func (w *replyWriter) scalar(table *lua.LTable) bool {
	verbatim := table.RawGetString("verbatim_string")
	format, hasFormat := stringField(verbatim, "format")
	if text, ok := stringField(table, "err"); ok {
		w.out.Error(text)
	} else if text, ok := stringField(table, "ok"); ok {
		w.out.Status(text)
	} else if f, ok := table.RawGetString("double").(lua.LNumber); ok {
		w.out.Double(float64(f))
	} else if text, ok := stringField(table, "big_number"); ok {
		text = oneLine.Replace(text)
		w.textOr(text, "("+text)
	} else if text, ok := stringField(verbatim, "string"); ok && hasFormat {
		w.textOr(text, fmt.Sprintf("=%d\r\n%s:%s", len(text)+4, (format + "   ")[:3], text))
	} else {
		return false
	}
	return true
}

func (w *replyWriter) textOr(text, resp3 string) {
	if w.out.RESP3 {
		w.out.Buffer = append(append(w.out.Buffer, resp3...), "\r\n"...)
	} else {
		w.out.String(text)
	}
}

func (w *replyWriter) aggregate(table *lua.LTable, depth int) error {
	var items []lua.LValue
	if pairs, ok := table.RawGetString("map").(*lua.LTable); ok {
		for key, value := pairs.Next(lua.LNil); key != lua.LNil; key, value = pairs.Next(key) {
			items = append(items, key, value)
		}
		w.out.Map(len(items) / 2)
	} else if members, ok := table.RawGetString("set").(*lua.LTable); ok {
		for key, _ := members.Next(lua.LNil); key != lua.LNil; key, _ = members.Next(key) {
			items = append(items, key)
		}
		w.out.Set(len(items))
	} else {
		for i := 1; table.RawGetInt(i) != lua.LNil; i++ {
			items = append(items, table.RawGetInt(i))
		}
		w.out.Array(len(items))
	}
	for _, item := range items {
		if err := w.write(item, depth+1); err != nil {
			return err
		}
	}
	return nil
}

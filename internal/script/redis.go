package script

import (
	"log/slog"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func (in *Interpreter) redisLibrary() *lua.LTable {
	library := in.state.SetFuncs(in.state.NewTable(), functions{
		"call": func(l *lua.LState) int {
			reply := in.call(l)
			if _, failed := stringField(reply, "err"); failed {
				throw(reply)
			}
			return give(l, reply)
		},
		"pcall":              func(l *lua.LState) int { return give(l, in.call(l)) },
		"error_reply":        replyHelper(errorReply),
		"status_reply":       replyHelper(func(l *lua.LState, text string) lua.LValue { return tagged(l, "ok", lua.LString(text)) }),
		"replicate_commands": func(l *lua.LState) int { return give(l, lua.LTrue) },
		"sha1hex":            sha1Hex, "log": in.log, "setresp": in.setProtocol, "set_repl": setReplication,
	})
	for name, value := range map[string]lua.LNumber{
		"LOG_DEBUG": 0, "LOG_VERBOSE": 1, "LOG_NOTICE": 2, "LOG_WARNING": 3,
		"REPL_NONE": 0, "REPL_AOF": 1, "REPL_SLAVE": 2, "REPL_REPLICA": 2, "REPL_ALL": 3,
		"REDIS_VERSION_NUM": 0x07000f,
	} {
		library.RawSetString(name, value)
	}
	library.RawSetString("REDIS_VERSION", lua.LString("7.0.15"))
	return library
}

func errorTable(l *lua.LState, message string) lua.LValue {
	return tagged(l, "err", lua.LString("ERR "+message))
}

func (in *Interpreter) call(l *lua.LState) lua.LValue {
	if l.GetTop() == 0 {
		return errorTable(l, "Please specify at least one argument for this redis lib call")
	}
	in.args, in.scratch = in.args[:0], in.scratch[:0]
	for i := 1; i <= l.GetTop(); i++ {
		start := len(in.scratch)
		switch arg := l.Get(i).(type) {
		case lua.LString:
			checkSize(l, start+len(arg))
			in.scratch = append(in.scratch, arg...)
		case lua.LNumber:
			in.scratch = appendNumber(in.scratch, float64(arg), 17)
		default:
			return errorTable(l, "Lua redis lib command arguments must be strings or integers")
		}
		in.args = append(in.args, in.scratch[start:len(in.scratch):len(in.scratch)])
	}
	reply := replyReader{l, in.host.Call(in.args, in.resp3)}
	return reply.read()
}

func replyHelper(build func(*lua.LState, string) lua.LValue) lua.LGFunction {
	return func(l *lua.LState) int {
		text, ok := l.Get(1).(lua.LString)
		if !ok || l.GetTop() != 1 {
			return give(l, errorTable(l, "wrong number or type of arguments"))
		}
		return give(l, build(l, string(text)))
	}
}

func errorReply(l *lua.LState, text string) lua.LValue {
	text = strings.Trim(strings.TrimPrefix(text, "-"), "\r\n")
	if !strings.Contains(text, " ") {
		return errorTable(l, text)
	}
	return tagged(l, "err", lua.LString(text))
}

func sha1Hex(l *lua.LState) int {
	if l.GetTop() != 1 {
		throw(errorTable(l, "wrong number of arguments"))
	}
	var text string
	if lua.LVCanConvToString(l.Get(1)) {
		text = toString(l.Get(1))
	}
	return give(l, lua.LString(SHA([]byte(text))))
}

var logLevels = [...]slog.Level{slog.LevelDebug, slog.LevelDebug, slog.LevelInfo, slog.LevelWarn}

func (in *Interpreter) log(l *lua.LState) int {
	level, ok := asNumber(l.Get(1))
	switch {
	case l.GetTop() < 2:
		throw(errorTable(l, "redis.log() requires two arguments or more."))
	case !ok:
		throw(errorTable(l, "First argument must be a number (log level)."))
	case truncate(level) < 0 || truncate(level) >= int64(len(logLevels)):
		throw(errorTable(l, "Invalid debug level."))
	}
	const longest = 1024
	var words []string
	for i := 2; i <= l.GetTop(); i++ {
		if lua.LVCanConvToString(l.Get(i)) {
			word := toString(l.Get(i))
			words = append(words, word[:min(len(word), longest)])
		}
	}
	message := strings.Join(words, " ")
	in.host.Log(logLevels[truncate(level)], message[:min(len(message), longest)])
	return 0
}

func (in *Interpreter) setProtocol(l *lua.LState) int {
	if l.GetTop() != 1 {
		throw(errorTable(l, "redis.setresp() requires one argument."))
	}
	version, _ := asNumber(l.Get(1))
	if version != 2 && version != 3 {
		throw(errorTable(l, "RESP version must be 2 or 3."))
	}
	in.resp3 = version == 3
	return 0
}

// setReplication has no effect: every write is journaled.
func setReplication(l *lua.LState) int {
	if l.GetTop() != 1 {
		throw(errorTable(l, "redis.set_repl() requires one argument."))
	}
	if mode, _ := asNumber(l.Get(1)); truncate(mode)&^3 != 0 {
		throw(errorTable(l, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE."))
	}
	return 0
}

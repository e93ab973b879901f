// Package script runs Lua scripts as Redis does, in a sandbox. It knows no
// commands: a Host runs those.
//
// Any goroutine may compile a Script and share it. One goroutine at a time may
// use an Interpreter, which keeps nothing that one script could pass to the next.
package script

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/sketchdb/sketchdb/internal/resp"
)

const (
	maxSource      = 16 << 20
	maxString      = 512 << 20 // also bounds a reply
	maxDepth       = 1000      // of syntax, replies and serialized tables
	maxCalls       = 4096
	maxResults     = 8000 // of unpack and string.byte
	maxThreads     = 190  // coroutines, or protected calls, one inside another
	maxThreadCalls = 200  // a thread allocates its call stack whole
	keptScratch    = 64 << 10
)

// gopher-lua fills an array up to any smaller index, so t[userID] = true could
// take a gigabyte.
func init() { lua.MaxArrayIndex = 1 << 22 }

// Host is the server, as a script sees it.
type Host interface {
	// Call runs a command and returns its encoded reply, valid until the next.
	// It must not keep args.
	Call(args [][]byte, resp3 bool) []byte
	Log(level slog.Level, message string)
}

// Error is the text of an error reply, which starts with its code.
type Error string

func (e Error) Error() string { return string(e) }

// Interpreter runs scripts one after another. Its zero value is ready.
type Interpreter struct {
	state   *lua.LState
	globals *lua.LTable
	// behind maps each read-only table, which is empty, to its contents.
	behind         map[*lua.LTable]*lua.LTable
	locate, unwind *lua.LFunction // error handlers
	enter          *lua.LFunction
	threads        []*lua.LState // for protected calls, by depth
	null           *lua.LUserData

	// Of the current run.
	ctx        context.Context
	host       Host
	resp3      bool
	line       int // where it failed
	coroutines int
	protected  int
	random     rand48

	args    [][]byte
	scratch []byte
}

// Run runs a script until it ends or ctx does, and appends its reply to out.
// After an error, which is an Error, the caller must discard what was appended.
func (in *Interpreter) Run(ctx context.Context, s *Script, keys, args [][]byte, host Host, out *resp.Writer) (err error) {
	if in.state == nil {
		in.open()
	}
	l := in.state
	in.ctx, in.host, in.resp3, in.line = ctx, host, false, 1
	in.random.seed(rand.Uint32()) //nolint:gosec // math.random is no secret
	defer func() {
		if failure := recover(); failure != nil {
			*in, err = Interpreter{}, in.failure(s, overflowed(failure))
			return
		}
		l.SetTop(0)
		in.threads = slices.Delete(in.threads, min(roomyThreads, len(in.threads)), len(in.threads))
		in.globals.RawSetString("KEYS", lua.LFalse)
		in.globals.RawSetString("ARGV", lua.LFalse)
		if in.host = nil; cap(in.scratch) > keptScratch {
			in.args, in.scratch = nil, nil
		}
	}()
	l.SetContext(ctx)
	in.globals.RawSetString("KEYS", stringList(l, keys))
	in.globals.RawSetString("ARGV", stringList(l, args))
	l.Push(l.NewFunctionFromProto(s.code))
	if err := l.PCall(0, 1, in.locate); err != nil {
		return in.failure(s, thrown(err))
	}
	if text, ok := stringField(l.Get(-1), "err"); ok {
		return Error(text)
	}
	w := replyWriter{in: in, out: out, limit: len(out.Buffer) + maxString}
	return w.write(l.Get(-1), 0)
}

func (in *Interpreter) failure(s *Script, value lua.LValue) error {
	text, ok := stringField(value, "err")
	switch {
	case in.ctx.Err() != nil:
		text = string(errKilled)
	case ok:
	case value.Type() == lua.LTTable:
		text = "ERR unknown error"
	default:
		text = "ERR " + toString(value)
	}
	return Error(fmt.Sprintf("%s script: %s, on @user_script:%d.", text, s.SHA, in.line))
}

const errKilled = Error("ERR Script killed by user with SCRIPT KILL...")

// poll lets a long library call be killed.
func (in *Interpreter) poll() {
	if in.ctx.Err() != nil {
		throw(lua.LString(errKilled))
	}
}

// noteLine is the handler of errors that end a script.
func (in *Interpreter) noteLine(l *lua.LState) int {
	for level := range 4 {
		if frame, ok := l.GetStack(level); ok {
			if _, err := l.GetInfo("l", frame, lua.LNil); err == nil && frame.CurrentLine > 0 {
				in.line = frame.CurrentLine
				break
			}
		}
	}
	return 1
}

// throw raises a Lua error with no position.
func throw(value lua.LValue) { panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: value}) }

func thrown(err error) lua.LValue {
	if failure, ok := err.(*lua.ApiError); ok { //nolint:errorlint // PCall does not wrap
		return failure.Object
	}
	return lua.LString(err.Error())
}

func stringList(l *lua.LState, items [][]byte) *lua.LTable {
	list := l.CreateTable(len(items), 0)
	for _, item := range items {
		list.Append(lua.LString(item))
	}
	return list
}

func stringField(value lua.LValue, name string) (string, bool) {
	if table, ok := value.(*lua.LTable); ok {
		text, ok := table.RawGetString(name).(lua.LString)
		return string(text), ok
	}
	return "", false
}

func tagged(l *lua.LState, name string, value lua.LValue) *lua.LTable {
	table := l.CreateTable(0, 1)
	table.RawSetString(name, value)
	return table
}

// give returns values from a library function.
func give(l *lua.LState, values ...lua.LValue) int {
	for _, value := range values {
		l.Push(value)
	}
	return len(values)
}

func checkSize(l *lua.LState, size int) {
	if size > maxString {
		l.RaiseError("resulting string is larger than %d bytes", maxString)
	}
}

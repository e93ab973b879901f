package script

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// At an error, gopher-lua parts closures from all of a thread's locals or from
// none, where Lua parts them only from those of the calls that failed. So each
// protected call runs on a thread of its own, of which "all" is right.

// roomyThreads is how many nested protected calls may each nest maxCalls. Any
// call can take Go stack, so deeper ones get only what a coroutine does.
const roomyThreads = 4

func (in *Interpreter) pcall(l *lua.LState) int {
	l.CheckAny(1)
	failure := in.protect(l)
	if text, ok := stringField(failure, "err"); ok {
		failure = lua.LString(text)
	}
	return outcome(l, failure)
}

func (in *Interpreter) xpcall(l *lua.LState) int {
	handler := l.CheckFunction(2)
	l.SetTop(1)
	failure := in.protect(l)
	if failure != nil {
		give(l, handler, failure)
		if failure = in.protect(l); failure == nil {
			failure = l.Get(1)
		}
	}
	return outcome(l, failure)
}

func outcome(l *lua.LState, failure lua.LValue) int {
	if failure != nil {
		return give(l, lua.LFalse, failure)
	}
	l.Insert(lua.LTrue, 1)
	return l.GetTop()
}

// protect replaces the function and arguments on l's stack with its results, or
// empties the stack and returns what was thrown.
func (in *Interpreter) protect(l *lua.LState) (failure lua.LValue) {
	depth := in.protected
	if depth == maxThreads {
		l.SetTop(0)
		return lua.LString("stack overflow")
	}
	if depth == len(in.threads) {
		in.threads = append(in.threads, in.newThread(depth < roomyThreads))
	}
	in.protected++
	defer func() {
		in.protected = depth
		if overflow := recover(); overflow != nil {
			in.threads, failure = in.threads[:depth], overflowed(overflow)
			l.SetTop(0)
		}
	}()
	thread, called := in.threads[depth], l.Get(1)
	thread.SetContext(in.ctx)
	thread.Push(in.enter)
	l.XMoveTo(thread, l.GetTop())
	if err := thread.PCall(thread.GetTop()-1, lua.MultRet, in.unwind); err != nil {
		return in.tidy(thrown(err), called)
	}
	thread.XMoveTo(l, thread.GetTop())
	return nil
}

func (in *Interpreter) newThread(roomy bool) *lua.LState {
	if options := &in.state.Options; roomy {
		options.CallStackSize = maxCalls
		defer func() { options.CallStackSize = maxThreadCalls }()
	}
	thread, cancel := in.state.NewThread()
	cancel() // of a context that is replaced before use
	return thread
}

// tidy drops the space that follows an empty position, which is that of a
// library function with no Lua caller on its thread.
func (in *Interpreter) tidy(failure, called lua.LValue) lua.LValue {
	text, isText := failure.(lua.LString)
	if f, ok := called.(*lua.LFunction); ok && isText && f.IsG && called != in.globals.RawGetString("error") {
		return lua.LString(strings.TrimPrefix(string(text), " "))
	}
	return failure
}

// enter is a thread's first frame, which gopher-lua would call the main chunk.
func enter(l *lua.LState) int {
	l.Call(l.GetTop()-1, lua.MultRet)
	return l.GetTop()
}

// unwind is the error handler that parts closures from a thread's locals. Only
// an error raised with no handler in force does that, as here.
func unwind(l *lua.LState) (results int) {
	defer func() {
		_ = recover()
		l.SetTop(1)
		results = 1
	}()
	l.Error(lua.LNil, 0)
	return 0
}

// overflowed describes a panic that escaped PCall: an overflow can leave
// gopher-lua no room to report it. The thread is then of no further use.
func overflowed(failure any) lua.LValue {
	if overflow, ok := failure.(*lua.ApiError); ok {
		return overflow.Object
	}
	return lua.LString(fmt.Sprint(failure))
}

package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

type functions = map[string]lua.LGFunction

// open builds the only world that scripts see.
func (in *Interpreter) open() {
	l := lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: maxCalls,
		RegistrySize: 256, RegistryGrowStep: 4096, RegistryMaxSize: 1 << 18})
	l.Options.CallStackSize = maxThreadCalls
	for _, open := range []lua.LGFunction{lua.OpenBase, lua.OpenTable, lua.OpenString, lua.OpenMath, lua.OpenCoroutine} {
		open(l)
	}
	l.SetTop(0)
	stock := l.G.Global
	in.state, in.globals, in.behind = l, l.NewTable(), map[*lua.LTable]*lua.LTable{}
	in.locate, in.unwind, in.enter = l.NewFunction(in.noteLine), l.NewFunction(unwind), l.NewFunction(enter)
	in.null = l.NewUserData()

	for name := range strings.FieldsSeq("_VERSION getmetatable ipairs next rawequal rawget rawset select setmetatable type") {
		in.globals.RawSetString(name, stock.RawGetString(name))
	}
	l.SetFuncs(in.globals, in.baseFunctions())
	library := func(name string) *lua.LTable { return stock.RawGetString(name).(*lua.LTable) }
	in.guard(in.globals, in.refuseReadOnly, "rawset", "setmetatable")
	in.guard(in.globals, in.lookBehind, "next", "rawget")
	in.guard(library("table"), in.refuseReadOnly, "insert")
	in.guard(library("string"), readNumbers, "char")
	in.guard(library("string"), readString, "len", "reverse")
	library("string").RawSetString("__index", lua.LNil)
	library("string").RawSetString("dump", lua.LNil)
	for name, contents := range map[string]*lua.LTable{
		"table":     l.SetFuncs(library("table"), in.tableFunctions()),
		"string":    l.SetFuncs(library("string"), in.stringFunctions()),
		"math":      in.mathLibrary(library("math")),
		"coroutine": in.coroutineLibrary(library("coroutine")),
		"redis":     in.redisLibrary(),
		"cjson":     in.jsonLibrary(),
		"cmsgpack":  in.messagePackLibrary(),
		"struct":    l.SetFuncs(l.NewTable(), structFunctions()),
		"bit":       l.SetFuncs(l.NewTable(), bitFunctions()),
	} {
		in.globals.RawSetString(name, in.readOnly(contents))
	}

	ofStrings := l.SetFuncs(tagged(l, "__index", library("string")), stringArithmetic())
	ofStrings.RawSetString("__metatable", in.readOnly(tagged(l, "__index", in.globals.RawGetString("string"))))
	l.SetMetatable(lua.LString(""), ofStrings)

	in.globals.Metatable = tagged(l, "__index", l.NewFunction(func(l *lua.LState) int {
		l.RaiseError("Script attempted to access nonexistent global variable '%s'", toString(l.Get(2)))
		return 0
	}))
	l.Env = in.readOnly(in.globals)
	l.G.Global = l.Env
	in.globals.RawSetString("_G", l.Env)
}

const readOnlyMessage = "Attempt to modify a readonly table"

func (in *Interpreter) readOnly(contents *lua.LTable) *lua.LTable {
	l := in.state
	front, meta := l.NewTable(), tagged(l, "__index", contents)
	meta.RawSetString("__metatable", lua.LFalse)
	meta.RawSetString("__newindex", l.NewFunction(func(l *lua.LState) int {
		l.RaiseError(readOnlyMessage)
		return 0
	}))
	front.Metatable, in.behind[front] = meta, contents
	return front
}

// guard makes library functions call before first.
func (in *Interpreter) guard(library *lua.LTable, before func(*lua.LState), names ...string) {
	for _, name := range names {
		f := library.RawGetString(name).(*lua.LFunction)
		original := f.GFunction
		f.GFunction = func(l *lua.LState) int {
			before(l)
			return original(l)
		}
	}
}

func (in *Interpreter) refuseReadOnly(l *lua.LState) {
	if in.behind[l.CheckTable(1)] != nil {
		throw(lua.LString(readOnlyMessage))
	}
}

// lookBehind is only for functions that do not return their first argument.
func (in *Interpreter) lookBehind(l *lua.LState) {
	if contents := in.behind[l.CheckTable(1)]; contents != nil {
		l.Replace(1, contents)
	}
}

// coroutineLibrary bounds the nesting of coroutines, each of which takes Go stack,
// and hides the threads of protected calls.
func (in *Interpreter) coroutineLibrary(library *lua.LTable) *lua.LTable {
	stockCreate := library.RawGetString("create").(*lua.LFunction).GFunction
	stockResume := library.RawGetString("resume").(*lua.LFunction).GFunction
	create := func(l *lua.LState) int {
		stockCreate(l)
		l.CheckThread(l.GetTop()).SetContext(in.ctx) // or it would die with its creator
		return 1
	}
	resume := func(l *lua.LState) int {
		if in.coroutines >= maxThreads {
			throw(lua.LString("stack overflow"))
		}
		if l.CheckThread(1).Parent != nil {
			return give(l, lua.LFalse, lua.LString("cannot resume non-suspended coroutine"))
		}
		current := l.G.CurrentThread // which is not l in a protected call
		in.coroutines++
		defer func() { in.coroutines, l.G.CurrentThread = in.coroutines-1, current }()
		return stockResume(l)
	}
	wrap := func(l *lua.LState) int {
		create(l)
		thread := l.Get(-1)
		return give(l, l.NewFunction(func(l *lua.LState) int {
			l.Insert(thread, 1)
			n := resume(l)
			if l.Get(-n) == lua.LFalse {
				throw(l.Get(-1))
			}
			return n - 1
		}))
	}
	running := func(l *lua.LState) int {
		if l.G.CurrentThread == l.G.MainThread {
			return give(l, lua.LNil)
		}
		return give(l, l.G.CurrentThread)
	}
	status := func(l *lua.LState) int {
		thread := l.CheckThread(1)
		if thread.Parent != nil && thread != l.G.CurrentThread {
			return give(l, lua.LString("normal"))
		}
		return give(l, lua.LString(l.Status(thread)))
	}
	return in.state.SetFuncs(library, functions{"create": create, "resume": resume, "wrap": wrap, "running": running, "status": status})
}

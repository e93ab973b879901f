package commands

import (
	"errors"
	"sync"

	"github.com/sketchdb/sketchdb/internal/script"
)

const (
	errNoScript = codedError("NOSCRIPT No matching script. Please use EVAL.")
	errNotBusy  = codedError("NOTBUSY No scripts in execution right now.")
)

func scriptingCommands() []*command {
	const (
		writing   = allKeys | noScript | scripted
		reading   = allKeys | noScript | readonly
		arguments = " numkeys [key [key ...]] [arg [arg ...]]"
	)
	keys := keySpec{counted: func([][]byte) int { return 2 }}
	return []*command{
		{name: "eval", arity: -3, flags: writing, keys: keys, run: evaluator((*scripts).load, false),
			syntax: "script" + arguments, summary: "Runs a Lua script."},
		{name: "eval_ro", arity: -3, flags: reading, keys: keys, run: evaluator((*scripts).load, true),
			syntax: "script" + arguments, summary: "Runs a Lua script that may not write."},
		{name: "evalsha", arity: -3, flags: writing, keys: keys, run: evaluator((*scripts).find, false),
			syntax: "sha1" + arguments, summary: "Runs a cached script."},
		{name: "evalsha_ro", arity: -3, flags: reading, keys: keys, run: evaluator((*scripts).find, true),
			syntax: "sha1" + arguments, summary: "Runs a cached script that may not write."},
		{name: "fcall", arity: -3, flags: noScript, keys: keys, run: functionCall,
			syntax: "function" + arguments, summary: "Fails, as there are no functions."},
		{name: "fcall_ro", arity: -3, flags: readonly | noScript, keys: keys, run: functionCall,
			syntax: "function" + arguments, summary: "Fails, as there are no functions."},
		{name: "script", arity: -2, summary: "Manages scripts.", subcommands: []*command{
			{name: "script|load", arity: 3, flags: noScript, run: scriptLoad,
				syntax: "script", summary: "Caches a script and returns its SHA-1."},
			{name: "script|exists", arity: -3, flags: noScript, run: scriptExists,
				syntax: "sha1 [sha1 ...]", summary: "Says which scripts are cached."},
			{name: "script|flush", arity: -2, flags: noScript, run: scriptFlush,
				syntax: "[ASYNC | SYNC]", summary: "Empties the script cache."},
			{name: "script|kill", arity: 2, flags: noScript | whileBusy, run: scriptKill,
				summary: "Stops the running script, unless it has written."},
		}},
		{name: "function", arity: -2, summary: "Answers for a server with no functions.", subcommands: functionSubcommands()},
	}
}

// scripts is the script cache and the interpreter.
type scripts struct {
	mu    sync.RWMutex
	bySHA map[string]*script.Script

	// These belong to the session that holds every shard.
	interpreter script.Interpreter
	host        scriptHost
}

func (c *scripts) find(sha []byte) (*script.Script, error) {
	var scratch [41]byte // one more than a SHA, so that a longer name finds nothing
	c.mu.RLock()
	defer c.mu.RUnlock()
	if found := c.bySHA[string(appendLower(scratch[:0], sha))]; found != nil {
		return found, nil
	}
	return nil, errNoScript
}

func (c *scripts) load(source []byte) (*script.Script, error) {
	if found, err := c.find([]byte(script.SHA(source))); err == nil {
		return found, nil
	}
	compiled, err := script.Compile(source)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bySHA == nil {
		c.bySHA = map[string]*script.Script{}
	}
	c.bySHA[compiled.SHA] = compiled
	return compiled, nil
}

func scriptLoad(s *Session, args [][]byte) error {
	loaded, err := s.engine.scripts.load(args[2])
	if err == nil {
		s.out.String(loaded.SHA)
	}
	return err
}

func scriptExists(s *Session, args [][]byte) error {
	s.out.Array(len(args) - 2)
	for _, sha := range args[2:] {
		_, err := s.engine.scripts.find(sha)
		s.out.Flag(err == nil)
	}
	return nil
}

func isFlushMode(options [][]byte) bool {
	return len(options) == 0 || len(options) == 1 && (is(options[0], "sync") || is(options[0], "async"))
}

func scriptFlush(s *Session, args [][]byte) error {
	if !isFlushMode(args[2:]) {
		return errors.New("SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	c := &s.engine.scripts
	c.mu.Lock()
	defer c.mu.Unlock()
	c.bySHA = nil
	s.out.OK()
	return nil
}

func scriptKill(s *Session, _ [][]byte) error {
	run := s.engine.script.Load()
	if run == nil {
		return errNotBusy
	}
	if !run.state.CompareAndSwap(scriptReading, scriptKilled) && run.state.Load() == scriptWrote {
		return codedError("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
			"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
	}
	run.kill()
	s.out.OK()
	return nil
}

package commands

import (
	"context"
	"errors"
	"log/slog"

	"github.com/sketchdb/sketchdb/internal/script"
)

// evaluator returns the handler of one of the EVAL commands.
func evaluator(get func(*scripts, []byte) (*script.Script, error), readOnly bool) func(*Session, [][]byte) error {
	return func(s *Session, args [][]byte) error {
		count, err := parseInt(args[2])
		switch {
		case err != nil:
			return err
		case count > int64(len(args)-3):
			return errors.New("Number of keys can't be greater than number of args")
		case count < 0:
			return errors.New("Number of keys can't be negative")
		}
		code, err := get(&s.engine.scripts, args[1])
		if err != nil {
			return err
		}
		host := scriptHost{session: s, size: requestSize(args), readOnly: readOnly || code.NoWrites,
			full: !code.AllowOOM && s.engine.overLimit(s.settings)}
		if code.Declared && !code.NoWrites {
			if readOnly {
				return errors.New("Can not execute a script with write flag using *_ro command.")
			}
			if host.full {
				return errOutOfMemory
			}
		}
		s.engine.scripts.host = host
		return s.runScript(code, args[3:3+count], args[3+count:])
	}
}

func (s *Session) runScript(code *script.Script, keys, args [][]byte) error {
	ctx, kill := context.WithCancel(context.Background())
	defer kill()
	run, end := s.engine.beginScript(kill)
	defer end()

	host, atomic, db := &s.engine.scripts.host, s.atomic, s.tx.DB
	host.run, s.atomic = run, true
	defer func() { *host, s.atomic, s.tx.DB = scriptHost{}, atomic, db }()
	if err := s.engine.scripts.interpreter.Run(ctx, code, keys, args, host, &s.out); err != nil {
		return codedError(err.Error())
	}
	return nil
}

// scriptHost runs the commands of one script.
type scriptHost struct {
	session  *Session
	run      *scriptRun
	size     int // of the request
	readOnly bool
	full     bool // memory was over its limit at the start
}

// Call borrows the end of the session's buffer for the reply.
func (h *scriptHost) Call(args [][]byte, resp3 bool) []byte {
	s := h.session
	start, clientRESP3 := len(s.out.Buffer), s.out.RESP3
	s.out.RESP3 = resp3
	defer func() { s.out.Buffer, s.out.RESP3 = s.out.Buffer[:start], clientRESP3 }()
	if c, err := h.permit(args); err != nil {
		s.fail(err)
	} else if err := s.checkLocal(c, args); err != nil {
		s.fail(err)
	} else {
		_ = s.callNested(c, args) // the script finds the error in the reply
	}
	return s.out.Buffer[start:]
}

func (h *scriptHost) permit(args [][]byte) (*command, error) {
	c, known := findCommand(args)
	switch {
	case !known:
		return nil, errors.New("Unknown Redis command called from script")
	case !c.accepts(len(args)):
		return nil, errors.New("Wrong number of args calling Redis command from script")
	case c.flags&noScript != 0:
		return nil, errors.New("This Redis command is not allowed from script")
	case c.flags&write == 0 || h.run.state.Load() == scriptWrote:
		return c, nil // once it has written, a script must be able to finish
	case h.readOnly:
		return nil, errors.New("Write commands are not allowed from read-only scripts.")
	case h.full && c.flags&grows != 0:
		return nil, errOutOfMemory
	}
	if err := h.session.admit(h.size + requestSize(args)); err != nil {
		return nil, err
	}
	if !h.run.state.CompareAndSwap(scriptReading, scriptWrote) {
		h.run.kill() // now, so that the script cannot outrun its killer
		return nil, errors.New("Script killed by user with SCRIPT KILL...")
	}
	return c, nil
}

// Log writes a script's message to the server's log.
func (h *scriptHost) Log(level slog.Level, message string) {
	h.session.engine.log.Log(context.Background(), level, "Script", "message", message)
}

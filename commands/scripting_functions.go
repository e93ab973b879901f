package commands

import (
	"errors"
	"fmt"
)

// There are never any functions, but clients and test suites ask.
func functionSubcommands() []*command {
	return []*command{
		{name: "function|flush", arity: -2, flags: write | noScript, run: functionFlush,
			syntax: "[ASYNC | SYNC]", summary: "Does nothing, as there are no functions."},
		{name: "function|list", arity: -2, flags: noScript, run: functionList,
			syntax: "[LIBRARYNAME pattern] [WITHCODE]", summary: "Returns an empty list."},
		{name: "function|stats", arity: 2, flags: noScript, run: functionStats,
			summary: "Reports that there are no functions."},
		{name: "function|kill", arity: 2, flags: noScript, summary: "Fails, as no function is running.",
			run: func(*Session, [][]byte) error { return errNotBusy }},
		{name: "function|delete", arity: 3, flags: write | noScript, syntax: "library", summary: "Fails, as there are no libraries.",
			run: func(*Session, [][]byte) error { return errors.New("Library not found") }},
		{name: "function|load", arity: -3, flags: write | grows | noScript, syntax: "[REPLACE] code", summary: "Is not supported.",
			run: func(*Session, [][]byte) error {
				return errors.New("functions are not supported; use SCRIPT LOAD and EVALSHA")
			}},
	}
}

func functionCall(*Session, [][]byte) error { return errors.New("Function not found") }

func functionFlush(s *Session, args [][]byte) error {
	if len(args) > 3 {
		return errSubcommandSyntax(args)
	}
	if !isFlushMode(args[2:]) {
		return errors.New("FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	s.out.OK()
	return nil
}

func functionList(s *Session, args [][]byte) error {
	var withCode, named bool
	for i := 2; i < len(args); i++ {
		switch {
		case !withCode && is(args[i], "withcode"):
			withCode = true
		case !named && is(args[i], "libraryname"):
			if named, i = true, i+1; i == len(args) {
				return errors.New("library name argument was not given")
			}
		default:
			return fmt.Errorf("Unknown argument %s", excerpt(args[i], 128))
		}
	}
	s.out.Array(0)
	return nil
}

func functionStats(s *Session, _ [][]byte) error {
	s.out.Map(2)
	s.out.String("running_script")
	s.out.Null()
	s.out.String("engines")
	s.out.Map(1)
	s.out.String("LUA")
	s.out.Map(2)
	s.out.Field("libraries_count", 0)
	s.out.Field("functions_count", 0)
	return nil
}

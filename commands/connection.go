package commands

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/version"
)

func connectionCommands() []*command {
	const greeting = fast | noAuth | noScript | whileBusy
	return []*command{
		{name: "ping", arity: -1, flags: fast | whileSubscribed, run: ping,
			syntax: "[message]", summary: "Replies PONG, or with the message."},
		{name: "echo", arity: 2, flags: fast, run: echo,
			syntax: "message", summary: "Replies with the message."},
		{name: "hello", arity: -1, flags: greeting | secret, run: hello,
			syntax: "[protover [AUTH username password] [SETNAME clientname]]", summary: "Chooses RESP2 or RESP3 and describes the server."},
		{name: "auth", arity: -2, flags: greeting | secret, run: auth,
			syntax: "[username] password", summary: "Gives the server's password. The only user is default."},
		{name: "select", arity: 2, flags: fast, run: selectDB,
			syntax: "index", summary: "Chooses the database, from 0 to 15."},
		{name: "quit", arity: -1, flags: greeting | immediate | whileSubscribed, run: quit,
			summary: "Closes the connection."},
		{name: "reset", arity: 1, flags: greeting | immediate | whileSubscribed, run: reset,
			summary: "Returns the connection to how it began."},
		clientCommand(),
	}
}

func ping(s *Session, args [][]byte) error {
	switch {
	case len(args) > 2:
		return errArity("ping")
	case s.onlyListens():
		s.out.Strings([]string{"pong", string(bytes.Join(args[1:], nil))})
	case len(args) == 2:
		s.out.Bulk(args[1])
	default:
		s.out.Status("PONG")
	}
	return nil
}

func echo(s *Session, args [][]byte) error {
	s.out.Bulk(args[1])
	return nil
}

func hello(s *Session, args [][]byte) error {
	resp3, name := s.out.RESP3, s.name
	if len(args) > 1 {
		protocol, err := parseInt(args[1])
		if err != nil {
			return errors.New("Protocol version is not an integer or out of range")
		}
		if protocol != 2 && protocol != 3 {
			return codedError("NOPROTO unsupported protocol version")
		}
		resp3 = protocol == 3
	}
	var credentials [][]byte
	for i := 2; i < len(args); i++ {
		switch {
		case is(args[i], "auth") && i+2 < len(args):
			credentials = args[i+1 : i+3]
			i += 2
		case is(args[i], "setname") && i+1 < len(args):
			i++
			if !isLabel(args[i]) {
				return errClientName
			}
			name = string(args[i])
		default:
			return fmt.Errorf("Syntax error in HELLO option '%s'", excerpt(args[i], 128))
		}
	}
	if credentials != nil {
		if err := s.authenticate(credentials[0], credentials[1]); err != nil {
			return err
		}
	}
	if !s.Trusted() {
		return codedError("NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
			"option can be used to authenticate the client and select the RESP protocol version at the same time")
	}

	s.out.RESP3, s.name = resp3, name
	s.out.Map(7)
	// Clients choose their features by these two, so they are Redis's.
	s.out.TextField("server", "redis")
	s.out.TextField("version", version.Redis)
	s.out.Field("proto", int64(protocolNumber(resp3)))
	s.out.Field("id", s.id)
	s.out.TextField("mode", s.engine.mode())
	s.out.TextField("role", pick(s.engine.follows(), "replica", "master"))
	s.out.String("modules")
	s.out.Array(0)
	return nil
}

func protocolNumber(resp3 bool) int {
	if resp3 {
		return 3
	}
	return 2
}

// isLabel reports whether text is safe as a field of CLIENT LIST.
func isLabel(text []byte) bool {
	return !slices.ContainsFunc(text, func(c byte) bool { return c < '!' || c > '~' })
}

func selectDB(s *Session, args [][]byte) error {
	db, err := parseDB(args[1])
	if db != 0 || errors.Is(err, errDBRange) {
		err = cmp.Or(s.oneDatabase("SELECT"), err)
	}
	if err != nil {
		return err
	}
	s.tx.DB = db
	s.out.OK()
	return nil
}

func quit(s *Session, _ [][]byte) error {
	s.finished = true
	s.out.OK()
	return nil
}

func reset(s *Session, _ [][]byte) error {
	s.release()
	s.writeMail()
	s.tx.DB, s.out.RESP3, s.name = 0, false, ""
	s.staleReads = false
	s.authenticated = s.settings.RequirePass == ""
	s.out.Status("RESET")
	return nil
}

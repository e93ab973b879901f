package commands

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"
)

var errClientName = errors.New("Client names cannot contain spaces, newlines or special characters.")

func clientCommand() *command {
	return &command{name: "client", arity: -2, summary: "Names, lists and closes connections.", subcommands: []*command{
		{name: "client|id", arity: 2, flags: noScript, run: clientID,
			summary: "Returns the connection's number."},
		{name: "client|getname", arity: 2, flags: noScript, run: clientGetName,
			summary: "Returns the connection's name."},
		{name: "client|setname", arity: 3, flags: noScript, run: clientSetName,
			syntax: "name", summary: "Names the connection."},
		{name: "client|setinfo", arity: 4, flags: noScript, run: clientSetInfo,
			syntax: "(LIB-NAME name | LIB-VER version)", summary: "Records which library the client is."},
		{name: "client|info", arity: 2, flags: noScript, run: clientInfo,
			summary: "Describes this connection."},
		{name: "client|list", arity: -2, flags: admin, run: clientList,
			syntax: "[TYPE type] [ID id [id ...]]", summary: "Describes the connections."},
		{name: "client|kill", arity: -3, flags: admin, run: clientKill,
			syntax:  "[address] [ID id] [TYPE type] [USER user] [ADDR address] [LADDR address] [SKIPME yes-or-no]",
			summary: "Closes the connections that match."},
	}}
}

func clientID(s *Session, _ [][]byte) error {
	s.out.Int(s.id)
	return nil
}

func clientGetName(s *Session, _ [][]byte) error {
	if s.name == "" {
		s.out.Null()
	} else {
		s.out.String(s.name)
	}
	return nil
}

func clientSetName(s *Session, args [][]byte) error {
	if !isLabel(args[2]) {
		return errClientName
	}
	s.name = string(args[2])
	s.out.OK()
	return nil
}

func clientSetInfo(s *Session, args [][]byte) error {
	field := &s.libName
	if is(args[2], "lib-ver") {
		field = &s.libVersion
	} else if !is(args[2], "lib-name") {
		return fmt.Errorf("Unrecognized option '%s'", excerpt(args[2], 128))
	}
	if !isLabel(args[3]) {
		return fmt.Errorf("%s cannot contain spaces, newlines or special characters.", args[2])
	}
	*field = string(args[3])
	s.out.OK()
	return nil
}

func clientInfo(s *Session, _ [][]byte) error {
	s.publish()
	s.out.Text(s.clientLine())
	return nil
}

// addresses gives a Unix socket's path for both ends, as Redis does.
func (s *Session) addresses() (remote, local string) {
	from, to := s.client.Addresses()
	if _, isUnix := to.(*net.UnixAddr); isUnix {
		return to.String() + ":0", to.String() + ":0"
	}
	return from.String(), to.String()
}

// clientLine has every field of Redis's, because clients parse them all.
func (s *Session) clientLine() string {
	d := s.describe()
	remote, local := s.addresses()
	last := "NULL"
	if d.lastRun != nil {
		last = d.lastRun.name
	}
	state := "N"
	if d.subscribes() {
		state = "P"
	} else if d.queued >= 0 {
		state = "x"
	}
	return fmt.Sprintf("id=%d addr=%s laddr=%s fd=-1 name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d "+
		"qbuf=0 qbuf-free=0 argv-mem=0 multi-mem=0 rbs=0 rbp=0 obl=0 oll=0 omem=0 tot-mem=0 events=r "+
		"cmd=%s user=default redir=-1 resp=%d lib-name=%s lib-ver=%s\n",
		s.id, remote, local, d.name, time.Since(s.connected)/time.Second, time.Since(d.active)/time.Second, state, d.db,
		d.subscriptions[channelTopic], d.subscriptions[patternTopic], d.subscriptions[shardTopic], d.queued,
		last, protocolNumber(d.resp3), d.libName, d.libVersion)
}

// clientFilter says whether a session matches.
type clientFilter func(*Session) bool

func typeFilter(name []byte) (clientFilter, error) {
	if !slices.ContainsFunc([]string{"normal", "master", "replica", "slave", "pubsub"}, func(t string) bool { return is(name, t) }) {
		return nil, fmt.Errorf("Unknown client type '%s'", excerpt(name, 128))
	}
	return func(s *Session) bool {
		if s.describe().subscribes() {
			return is(name, "pubsub")
		}
		return is(name, "normal")
	}, nil
}

func clientList(s *Session, args [][]byte) error {
	matches := func(*Session) bool { return true }
	switch {
	case len(args) == 4 && is(args[2], "type"):
		var err error
		if matches, err = typeFilter(args[3]); err != nil {
			return err
		}
	case len(args) > 3 && is(args[2], "id"):
		ids := map[int64]bool{}
		for _, arg := range args[3:] {
			id, err := parseInt(arg)
			if err != nil {
				return errors.New("Invalid client ID")
			}
			ids[id] = true
		}
		matches = func(other *Session) bool { return ids[other.id] }
	case len(args) > 2:
		return errSyntax
	}
	s.publish()
	var text strings.Builder
	for _, other := range s.engine.clients.list() {
		if matches(other) {
			text.WriteString(other.clientLine())
		}
	}
	s.out.Text(text.String())
	return nil
}

func killFilter(name, value []byte) (clientFilter, error) {
	switch {
	case is(name, "id"):
		id, err := parseInt(value)
		if err != nil || id < 1 {
			return nil, errors.New("client-id should be greater than 0")
		}
		return func(s *Session) bool { return s.id == id }, nil
	case is(name, "type"):
		return typeFilter(value)
	case is(name, "addr"):
		return func(s *Session) bool { remote, _ := s.addresses(); return remote == string(value) }, nil
	case is(name, "laddr"):
		return func(s *Session) bool { _, local := s.addresses(); return local == string(value) }, nil
	case is(name, "user") && string(value) == "default":
		return func(*Session) bool { return true }, nil
	case is(name, "user"):
		return nil, fmt.Errorf("No such user '%s'", excerpt(value, 128))
	}
	return nil, errSyntax
}

func clientKill(s *Session, args [][]byte) error {
	oldForm := len(args) == 3
	options, skipMe := args[2:], !oldForm
	if oldForm {
		options = [][]byte{[]byte("addr"), args[2]}
	}
	var filters []clientFilter
	for ; len(options) >= 2; options = options[2:] {
		if is(options[0], "skipme") && (is(options[1], "yes") || is(options[1], "no")) {
			skipMe = is(options[1], "yes")
			continue
		}
		filter, err := killFilter(options[0], options[1])
		if err != nil {
			return err
		}
		filters = append(filters, filter)
	}
	if len(options) > 0 {
		return errSyntax
	}

	killed := 0
	for _, other := range s.engine.clients.list() {
		if other == s && skipMe || slices.ContainsFunc(filters, func(f clientFilter) bool { return !f(other) }) {
			continue
		}
		if killed++; other == s {
			s.finished = true
		} else {
			other.client.Kill()
			s.engine.clients.remove(other)
		}
	}
	switch {
	case !oldForm:
		s.out.Count(killed)
	case killed == 0:
		return errors.New("No such client")
	default:
		s.out.OK()
	}
	return nil
}

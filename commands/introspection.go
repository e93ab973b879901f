package commands

import (
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/internal/glob"
)

func introspectionCommands() []*command {
	return []*command{
		{name: "command", arity: -1, run: commandInfo, summary: "Describes every command.", subcommands: []*command{
			{name: "command|count", arity: 2, run: commandCount,
				summary: "Counts the commands."},
			{name: "command|info", arity: -2, run: commandInfo,
				syntax: "[name [name ...]]", summary: "Returns the arity, flags and key positions of commands."},
			{name: "command|docs", arity: -2, run: commandDocs,
				syntax: "[name [name ...]]", summary: "Returns the help for commands."},
			{name: "command|getkeys", arity: -4, run: commandGetKeys,
				syntax: "command arg [arg ...]", summary: "Returns the keys among a command's arguments."},
			{name: "command|list", arity: -2, run: commandList,
				syntax: "[FILTERBY (MODULE name | ACLCAT category | PATTERN pattern)]", summary: "Lists the names of commands."},
		}},
	}
}

func topCommands() []*command {
	return slices.DeleteFunc(slices.Clone(allCommands), (*command).isSubcommand)
}

// commandsNamed returns every command, or those that args[2:] name, with nil
// for an unknown one.
func commandsNamed(args [][]byte) (list []*command) {
	if len(args) <= 2 {
		return topCommands()
	}
	for _, name := range args[2:] {
		list = append(list, byName[strings.ToLower(string(name))])
	}
	return list
}

func commandCount(s *Session, _ [][]byte) error {
	s.out.Count(len(topCommands()))
	return nil
}

func commandList(s *Session, args [][]byte) error {
	matches := func(*command) bool { return true }
	if len(args) > 2 {
		if len(args) != 5 || !is(args[2], "filterby") {
			return errSyntax
		}
		switch value := strings.ToLower(string(args[4])); {
		case is(args[3], "module"):
			matches = func(*command) bool { return false }
		case is(args[3], "aclcat"):
			matches = func(c *command) bool { return slices.Contains(c.categories(), "@"+value) }
		case is(args[3], "pattern"):
			matches = func(c *command) bool { return glob.Match(value, c.name) }
		default:
			return errSyntax
		}
	}
	var names []string
	for _, c := range allCommands {
		if matches(c) {
			names = append(names, c.name)
		}
	}
	s.out.Strings(names)
	return nil
}

// named is a property that a command or an argument may have.
type named struct {
	holds bool
	name  string
}

func namesOf(properties []named) (names []string) {
	for _, p := range properties {
		if p.holds {
			names = append(names, p.name)
		}
	}
	return names
}

func (s *Session) statusSet(names []string) {
	s.out.Set(len(names))
	for _, name := range names {
		s.out.Status(name)
	}
}

func (c *command) flagNames() []string {
	has := func(f flags) bool { return c.flags&f != 0 }
	return namesOf([]named{
		{has(write), "write"}, {has(readonly), "readonly"}, {has(grows), "denyoom"}, {has(admin), "admin"},
		{has(pubSub), "pubsub"}, {has(noScript), "noscript"}, {has(fast), "fast"}, {has(noAuth), "no_auth"},
		{has(noMulti), "no_multi"}, {c.keys.counted != nil || c.keys.restFrom > 0, "movablekeys"}, {has(whileBusy), "allow_busy"},
	})
}

// categories returns the ACL categories, in Redis's order. They follow from the
// flags and the group, but for the commands that Redis files elsewhere.
func (c *command) categories() []string {
	if c.subcommands != nil && c.run == nil {
		return []string{"@slow"}
	}
	has := func(f flags) bool { return c.flags&f != 0 }
	parent, _, _ := strings.Cut(c.name, "|")
	among := func(names ...string) bool { return slices.Contains(names, parent) }
	return namesOf([]named{
		{c.group == "generic" && !among("wait") || among("dbsize", "keys", "scan", "randomkey", "flushdb", "flushall", "swapdb"), "@keyspace"},
		{has(readonly) && c.group != "scripting", "@read"},
		{has(write), "@write"},
		{c.group == "set", "@set"},
		{c.group == "sorted-set", "@sortedset"},
		{c.group == "list", "@list"},
		{c.group == "hash", "@hash"},
		{c.group == "string", "@string"},
		{c.group == "hyperloglog" || c.group == "window", "@hyperloglog"},
		{has(pubSub), "@pubsub"},
		{has(admin) || among("role", "lastsave"), "@admin"},
		{has(fast), "@fast"},
		{!has(fast), "@slow"},
		{has(admin) || among("role", "lastsave", "info", "keys", "flushdb", "flushall", "swapdb", "restore"), "@dangerous"},
		{c.group == "connection" || among("command", "wait", "asking", "readonly", "readwrite"), "@connection"},
		{c.group == "transactions", "@transaction"},
		{c.group == "scripting", "@scripting"},
	})
}

func commandInfo(s *Session, args [][]byte) error {
	s.describeCommands(commandsNamed(args))
	return nil
}

func (s *Session) describeCommands(list []*command) {
	s.out.Array(len(list))
	for _, c := range list {
		if c == nil {
			s.out.Null()
			continue
		}
		s.out.Array(10)
		s.out.String(c.name)
		s.out.Count(c.arity)
		s.statusSet(c.flagNames())
		s.out.Count(c.keys.first)
		s.out.Count(c.keys.last)
		s.out.Count(c.keys.step)
		s.statusSet(c.categories())
		s.out.Set(0) // tips, which are for cluster proxies
		s.describeKeys(c)
		if c.subcommands == nil {
			s.out.Set(0) // as Redis does, though subcommands come in an array
		} else {
			s.describeCommands(c.subcommands)
		}
	}
}

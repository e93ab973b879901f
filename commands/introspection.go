package commands

import (
	"errors"
	"slices"
	"strings"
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

var flagNames = []struct {
	flag flags
	name string
}{{write, "write"}, {readonly, "readonly"}, {grows, "denyoom"}, {admin, "admin"},
	{pubSub, "pubsub"}, {noScript, "noscript"}, {fast, "fast"}, {noAuth, "no_auth"}, {noMulti, "no_multi"}, {whileBusy, "allow_busy"}}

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
		var names []string
		for _, f := range flagNames {
			if c.flags&f.flag != 0 {
				names = append(names, f.name)
			}
		}
		if c.keys.counted != nil || c.keys.restFrom > 0 {
			names = append(names, "movablekeys")
		}
		s.out.Array(10)
		s.out.String(c.name)
		s.out.Count(c.arity)
		s.out.Set(len(names))
		for _, name := range names {
			s.out.Status(name)
		}
		s.out.Count(c.keys.first)
		s.out.Count(c.keys.last)
		s.out.Count(c.keys.step)
		s.out.Set(0) // ACL categories
		s.out.Set(0) // tips
		s.out.Set(0) // key specifications
		s.describeCommands(c.subcommands)
	}
}

func commandDocs(s *Session, args [][]byte) error {
	s.documentCommands(slices.DeleteFunc(commandsNamed(args), func(c *command) bool { return c == nil }))
	return nil
}

func (s *Session) documentCommands(list []*command) {
	s.out.Map(len(list))
	for _, c := range list {
		s.out.String(c.name)
		s.out.Map(2 + min(len(c.subcommands), 1))
		s.out.TextField("summary", c.summary)
		s.out.TextField("group", c.group)
		if len(c.subcommands) > 0 {
			s.out.String("subcommands")
			s.documentCommands(c.subcommands)
		}
	}
}

func commandGetKeys(s *Session, args [][]byte) error {
	args = args[2:]
	c, known := findCommand(args)
	switch {
	case !known:
		return errors.New("Invalid command specified")
	case c.keys.first == 0 && c.keys.counted == nil:
		return errors.New("The command has no key arguments")
	case !c.accepts(len(args)):
		return errors.New("Invalid number of arguments specified for command")
	}
	var names []string
	c.keys.each(args, func(key []byte) { names = append(names, string(key)) })
	s.out.Strings(names)
	return nil
}

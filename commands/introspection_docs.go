package commands

import (
	"slices"
)

func commandDocs(s *Session, args [][]byte) error {
	s.documentCommands(slices.DeleteFunc(commandsNamed(args), func(c *command) bool { return c == nil }))
	return nil
}

func (s *Session) documentCommands(list []*command) {
	s.out.Map(len(list))
	for _, c := range list {
		arguments := c.arguments()
		s.out.String(c.name)
		s.out.Map(2 + min(len(arguments), 1) + min(len(c.subcommands), 1))
		s.out.TextField("summary", c.summary)
		s.out.TextField("group", c.group)
		if len(arguments) > 0 {
			s.documentArguments(c, arguments, false)
		}
		if len(c.subcommands) > 0 {
			s.out.String("subcommands")
			s.documentCommands(c.subcommands)
		}
	}
}

// valueTypes gives the type of a value by its name; any other is a string.
var valueTypes = map[string]string{
	"key": "key", "newkey": "key", "dest": "key", "destination": "key", "source": "key",
	"pattern":      "pattern",
	"unix-seconds": "unix-time", "unix-milliseconds": "unix-time",
	"count": "integer", "cursor": "integer", "db": "integer", "index": "integer", "milliseconds": "integer",
	"numkeys": "integer", "offset": "integer", "precision": "integer", "seconds": "integer",
	"score": "double",
}

// documentArguments writes the field "arguments"; counted says that numkeys
// has come before the list.
func (s *Session) documentArguments(c *command, list []argument, counted bool) {
	s.out.String("arguments")
	s.out.Array(len(list))
	for _, a := range list {
		kind := a.kind
		if kind == "value" {
			if kind = valueTypes[a.name]; kind == "" || kind == "key" && !c.hasKeys() {
				kind = "string"
			}
		}
		flags := namesOf([]named{{a.optional, "optional"}, {a.multiple, "multiple"}, {a.multipleToken, "multiple_token"}})
		fields := 2 + min(len(a.token), 1) + min(len(flags), 1) + min(len(a.parts), 1)
		if kind == "key" {
			fields++
		}
		s.out.Map(fields)
		s.out.TextField("name", a.name)
		s.out.TextField("type", kind)
		if kind == "key" {
			spec := 0
			if counted || a.multiple && c.keys.restFrom > 0 {
				spec = len(c.keySearches()) - 1
			}
			s.out.Field("key_spec_index", int64(spec))
		}
		if a.token != "" {
			s.out.TextField("token", a.token)
		}
		if len(flags) > 0 {
			s.out.String("flags")
			s.statusSet(flags)
		}
		if len(a.parts) > 0 {
			s.documentArguments(c, a.parts, counted)
		}
		counted = counted || a.name == "numkeys"
	}
}

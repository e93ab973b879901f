package commands

import "errors"

func (c *command) hasKeys() bool {
	return c.keys.first > 0 || c.keys.restFrom > 0 || c.keys.counted != nil
}

// keySearch is a key specification as COMMAND INFO gives it.
type keySearch struct {
	index   int    // where the keys, or the search for keyword, start
	keyword string // if not empty, the keys start after it
	counted bool   // they start with their number
	last    int    // relative to the first key, or from the end if negative
	step    int
}

func (c *command) keySearches() (list []keySearch) {
	k := c.keys
	if k.first > 0 {
		last := k.last
		if last > 0 {
			last -= k.first
		}
		list = append(list, keySearch{index: k.first, last: last, step: k.step})
	}
	if k.restFrom > 0 {
		list = append(list, keySearch{index: k.restFrom, last: -1, step: 1})
	}
	if k.counted == nil {
		return list
	}
	// The table finds numkeys with a function; the syntax says where it looks.
	index := 1
	for _, a := range c.arguments() {
		lead := a
		for len(lead.parts) > 0 {
			lead = lead.parts[0]
		}
		if lead.name == "numkeys" {
			return append(list, keySearch{index: index, keyword: lead.token, counted: true, step: 1})
		}
		if !a.optional {
			index++
		}
	}
	return list
}

// describeKeys claims for each key the most that the command does to any: the
// table does not tell sources from destinations.
func (s *Session) describeKeys(c *command) {
	access := []string{"RO", "access"}
	if c.flags&readonly == 0 && c.flags&(write|scripted) != 0 {
		access = []string{"RW", "access", "update"}
	}
	method := func(field, kind string, settings int) {
		s.out.String(field)
		s.out.Map(2)
		s.out.TextField("type", kind)
		s.out.String("spec")
		s.out.Map(settings)
	}
	searches := c.keySearches()
	s.out.Set(len(searches))
	for _, k := range searches {
		s.out.Map(3)
		s.out.String("flags")
		s.statusSet(access)
		if k.keyword == "" {
			method("begin_search", "index", 1)
			s.out.Field("index", int64(k.index))
		} else {
			method("begin_search", "keyword", 2)
			s.out.TextField("keyword", k.keyword)
			s.out.Field("startfrom", int64(k.index))
		}
		if k.counted {
			method("find_keys", "keynum", 3)
			s.out.Field("keynumidx", 0)
			s.out.Field("firstkey", 1)
			s.out.Field("keystep", int64(k.step))
		} else {
			method("find_keys", "range", 3)
			s.out.Field("lastkey", int64(k.last))
			s.out.Field("keystep", int64(k.step))
			s.out.Field("limit", 0)
		}
	}
}

func commandGetKeys(s *Session, args [][]byte) error {
	args = args[2:]
	c, known := findCommand(args)
	switch {
	case !known:
		return errors.New("Invalid command specified")
	case !c.hasKeys():
		return errors.New("The command has no key arguments")
	case !c.accepts(len(args)):
		return errors.New("Invalid number of arguments specified for command")
	}
	var names []string
	c.keys.each(args, func(key []byte) { names = append(names, string(key)) })
	if len(names) == 0 && c.group != "scripting" { // only a script may have none
		return errors.New("Invalid arguments specified for command")
	}
	s.out.Strings(names)
	return nil
}

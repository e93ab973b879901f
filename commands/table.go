package commands

import (
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/store"
)

// command is all that is known of one command or subcommand.
type command struct {
	name string // in lower case; a subcommand's is "config|get"
	// arity counts the name, and the subcommand's; -n means at least n.
	arity int
	flags flags
	keys  keySpec
	// elements is the position from which arguments are elements to count.
	// They are hashed before any lock is taken.
	elements int
	syntax   string // of the arguments
	summary  string
	run      func(s *Session, args [][]byte) error

	subcommands []*command

	id    int // index in allCommands
	group string
}

type flags uint32

const (
	write    flags = 1 << iota // may change data
	readonly                   // reads data
	grows                      // may take more memory
	admin
	fast
	noAuth // needs no password
	pubSub
	scripted        // runs a script, which may write
	noScript        // a script may not call it
	noMulti         // may not be queued
	immediate       // runs at once inside MULTI
	container       // runs the queued commands
	whileSubscribed // allowed on a RESP2 connection that has subscriptions
	whileBusy       // allowed while a script runs
	secret          // its arguments may hold a password
	allKeys         // works on whole databases, and so locks every shard
	spans           // in a cluster, its keys may be on any shards
)

// keySpec says which arguments are keys.
type keySpec struct {
	// From first to last, where -1 is the final argument; first 0 means none.
	first, last, step int
	// restFrom, if not 0, makes keys of all the arguments from there on too.
	restFrom int
	// counted finds a further list of keys: it returns the position of the
	// argument that says how many follow it, or 0.
	counted func(args [][]byte) int
}

var (
	oneKey   = keySpec{first: 1, last: 1, step: 1}
	twoKeys  = keySpec{first: 1, last: 2, step: 1}
	everyKey = keySpec{first: 1, last: -1, step: 1}
)

// each calls f on the keys in args, which have the right arity.
func (k *keySpec) each(args [][]byte, f func(key []byte)) {
	if k.first > 0 {
		last := k.last
		if last < 0 {
			last += len(args)
		}
		for i := k.first; i <= last && i < len(args); i += k.step {
			f(args[i])
		}
	}
	for i := k.restFrom; i > 0 && i < len(args); i++ {
		f(args[i])
	}
	if k.counted != nil {
		if at := k.counted(args); at > 0 {
			keys, _ := countedKeys(args[at:]) // the handler reports a bad count
			for _, key := range keys {
				f(key)
			}
		}
	}
}

func (c *command) locks(args [][]byte) store.Locks {
	if c.flags&allKeys != 0 {
		return store.AllLocks
	}
	var locks store.Locks
	c.keys.each(args, func(key []byte) { locks |= store.LockFor(key) })
	return locks
}

func (c *command) accepts(argc int) bool { return argc == c.arity || c.arity < 0 && argc >= -c.arity }

// family is the commands of one group, which COMMAND DOCS names.
type family struct {
	group    string
	commands []*command
}

var (
	allCommands []*command              // subcommands too, sorted by name
	byName      = map[string]*command{} // likewise
)

// The table is built at start-up because handlers such as COMMAND refer to it.
func init() {
	for _, f := range []family{
		{"bf", bloomCommands()},
		{"cf", cuckooCommands()},
		{"connection", connectionCommands()},
		{"generic", keyCommands()},
		{"generic", dumpCommands()},
		{"generic", expiryCommands()},
		{"hash", hashCommands()},
		{"hyperloglog", hyperLogLogCommands()},
		{"list", listCommands()},
		{"pubsub", pubSubCommands()},
		{"scripting", scriptingCommands()},
		{"server", backupCommands()},
		{"server", databaseCommands()},
		{"server", introspectionCommands()},
		{"server", monitoringCommands()},
		{"cluster", clusterCommands()},
		{"server", savingCommands()},
		{"server", serverCommands()},
		{"set", setCommands()},
		{"sorted-set", sortedSetCommands()},
		{"string", stringCommands()},
		{"transactions", transactionCommands()},
		{"cms", countMinCommands()},
		{"topk", topKCommands()},
		{"trie", trieCommands()},
		{"window", analyticsCommands()},
		{"window", windowCommands()},
	} {
		for _, c := range f.commands {
			register(c, f.group)
		}
	}
	slices.SortFunc(allCommands, func(a, b *command) int { return strings.Compare(a.name, b.name) })
	for id, c := range allCommands {
		c.id = id
	}
}

func register(c *command, group string) {
	if c.group = group; c.flags&admin != 0 {
		c.flags |= noScript
	}
	allCommands = append(allCommands, c)
	byName[c.name] = c
	if c.subcommands != nil {
		c.subcommands = append(c.subcommands, helpFor(c))
	}
	for _, sub := range c.subcommands {
		register(sub, group)
	}
}

func (c *command) isSubcommand() bool { return strings.Contains(c.name, "|") }

// usage is the command as a person would type it.
func (c *command) usage() string {
	return strings.TrimSpace(strings.ToUpper(strings.ReplaceAll(c.name, "|", " ")) + " " + c.syntax)
}

func helpFor(parent *command) *command {
	return &command{name: parent.name + "|help", arity: 2, summary: "Lists the subcommands.",
		run: func(s *Session, _ [][]byte) error {
			s.out.Array(1 + 2*len(parent.subcommands))
			s.out.Status(strings.ToUpper(parent.name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
			for _, sub := range parent.subcommands {
				_, usage, _ := strings.Cut(sub.usage(), " ")
				s.out.Status(usage)
				s.out.Status("    " + sub.summary)
			}
			return nil
		}}
}

// findCommand returns the command that args name, or nil. An unknown
// subcommand gives its parent and false.
func findCommand(args [][]byte) (c *command, ok bool) {
	var scratch [48]byte
	name := appendLower(scratch[:0], args[0])
	if c = byName[string(name)]; c == nil || c.isSubcommand() {
		return nil, false
	}
	if c.subcommands == nil || len(args) == 1 {
		return c, true
	}
	if sub := byName[string(appendLower(append(name, '|'), args[1]))]; sub != nil {
		return sub, true
	}
	return c, false
}

// appendLower stops when b is full: no command's name is that long.
func appendLower(b, word []byte) []byte {
	for _, c := range word[:min(len(word), cap(b)-len(b))] {
		b = append(b, lower(c))
	}
	return b
}

package commands

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sketchdb/sketchdb/internal/hyll"
)

// codedError is an error reply that starts with its own code. Any other error
// is sent after "ERR ".
type codedError string

func (e codedError) Error() string { return string(e) }

const errWrongType = codedError("WRONGTYPE Operation against a key holding the wrong kind of value")

var (
	errSyntax       = errors.New("syntax error")
	errNotInteger   = errors.New("value is not an integer or out of range")
	errNoSuchKey    = errors.New("no such key")
	errSameObject   = errors.New("source and destination objects are the same")
	errShuttingDown = errors.New("the server is shutting down")
	errDBRange      = errors.New("DB index is out of range")
)

// RedisBloom's errors for both kinds of filter.
var (
	errNotFound        = errors.New("not found")
	errItemExists      = errors.New("item exists")
	errUnknownArgument = codedError("Unknown argument received")
)

func errorText(err error) string {
	if _, coded := errors.AsType[codedError](err); coded || errors.Is(err, hyll.ErrNotHLL) || errors.Is(err, hyll.ErrCorrupt) {
		return err.Error()
	}
	return "ERR " + err.Error()
}

func errArity(name string) error {
	return fmt.Errorf("wrong number of arguments for '%s' command", name)
}

// errUnknown is for an unknown command, or an unknown subcommand of parent.
func errUnknown(parent *command, args [][]byte) error {
	if parent != nil {
		if err := refuseManagement(args[1]); err != nil && parent.name == "cluster" {
			return err
		}
		return fmt.Errorf("unknown subcommand '%s'. Try %s HELP.", excerpt(args[1], 128), strings.ToUpper(parent.name))
	}
	var list string
	for _, arg := range args[1:] {
		if len(list) >= 128 {
			break
		}
		list += "'" + excerpt(arg, 128-len(list)) + "' "
	}
	return fmt.Errorf("unknown command '%s', with args beginning with: %s", excerpt(args[0], 128), list)
}

// excerpt is as much of arg as Redis would put in an error.
func excerpt(arg []byte, limit int) string {
	text, _, _ := strings.Cut(string(arg[:min(len(arg), limit)]), "\x00")
	return text
}

// errOption is for an option of one of our own commands that is unknown,
// repeated or short of its value.
func errOption(args [][]byte, option []byte) error {
	c, _ := findCommand(args)
	return fmt.Errorf("syntax error at %.64q; usage: %s", option, c.usage())
}

// errSubcommandSyntax is for a known subcommand with wrong arguments.
func errSubcommandSyntax(args [][]byte) error {
	return fmt.Errorf("unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.",
		excerpt(args[1], 128), strings.ToUpper(string(args[0])))
}

// Command sketchdb is the SketchDB server and its tools.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/sketchdb/sketchdb/internal/terminal"
	"github.com/sketchdb/sketchdb/internal/version"
)

// tools are the subcommands.
var tools = []struct {
	name, usage, summary string
	run                  func(args []string) error
}{
	{"count", "FILE... [--step 1d]", "count the distinct identifiers in files", count},
	{"import", "FILE... --key KEY", "add the events in files to a server", importFiles},
	{"backup", "FILE [--addr HOST:PORT]", "copy a running server's data to a file", backup},
	{"restore", "FILE [--dir DIR]", "load a backup into an empty directory", restore},
	{"migrate", "--from URL [--to HOST:PORT]", "copy the keys of a running Redis", migrateFromRedis},
	{"cluster", "ACTION [flags]", "create, inspect or change a cluster", clusterTool},
	{"ping", "[--addr HOST:PORT]", "exit 0 if a server answers", ping},
}

func main() {
	if err := run(os.Args[1:]); err != nil && !errors.Is(err, flag.ErrHelp) {
		lines := strings.Split(err.Error(), "\n")
		for i, line := range lines {
			lines[i] = terminal.Escape(line)
		}
		fmt.Fprintln(os.Stderr, "sketchdb:", strings.Join(lines, "\n"))
		if errors.Is(err, errBadRows) {
			os.Exit(2)
		}
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) == 0 {
		return serve(args)
	}
	switch args[0] {
	case "--help", "-h", "help":
		return help()
	case "--version", "-v":
		fmt.Println("sketchdb", version.Own())
		return nil
	}
	for _, tool := range tools {
		if args[0] == tool.name {
			return tool.run(args[1:])
		}
	}
	if _, err := os.Stat(args[0]); errors.Is(err, os.ErrNotExist) && !strings.ContainsAny(args[0], "-./") {
		return fmt.Errorf("%q is neither a tool nor a configuration file; see sketchdb --help", args[0])
	}
	return serve(args)
}

// parseOperands parses flags wherever they stand, and returns the other
// arguments. All that follows "--" is an operand.
func parseOperands(flags *flag.FlagSet, args []string) (operands []string, err error) {
	flags.SetOutput(io.Discard)
	for {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			return nil, cmp.Or(toolHelp(flags), err)
		} else if err != nil {
			return nil, fmt.Errorf("%w; --help lists the flags", err)
		}
		rest := flags.Args()
		if used := len(args) - len(rest); len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(operands, rest...), nil
		}
		operands, args = append(operands, rest[0]), rest[1:]
	}
}

// parseFile is parseOperands for a tool that takes one file.
func parseFile(flags *flag.FlagSet, args []string) (string, error) {
	operands, err := parseOperands(flags, args)
	if err != nil {
		return "", err
	}
	if len(operands) != 1 || operands[0] == "" {
		return "", fmt.Errorf("usage: %s [flags]; --help lists the flags", flags.Name())
	}
	return operands[0], nil
}

// untilInterrupted lets a tool clean up after a signal.
func untilInterrupted() (context.Context, context.CancelFunc) {
	return signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
}

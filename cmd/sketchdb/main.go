// Command sketchdb is the SketchDB server and its tools.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/version"
)

// tools are the subcommands.
var tools = []struct {
	name, usage, summary string
	run                  func(args []string) error
}{
	{"ping", "[--addr HOST:PORT]", "exit 0 if a server answers", ping},
}

func main() {
	if err := run(os.Args[1:]); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "sketchdb:", err)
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
	return serve(args)
}

func help() error {
	fmt.Print("SketchDB counts distinct users over any time range, and speaks the Redis protocol.\n\nUsage:\n")
	fmt.Printf("  %-46s %s\n", "sketchdb [flags]", "serve")
	for _, tool := range tools {
		fmt.Printf("  %-46s %s\n", "sketchdb "+tool.name+" "+tool.usage, tool.summary)
	}
	fmt.Print("  sketchdb --version\n\nServer flags, with their defaults. Each is also a variable such as SKETCHDB_PORT.\n")
	return config.Usage(os.Stdout)
}

package main

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/sketchdb/sketchdb/internal/config"
)

func help() error {
	fmt.Print("SketchDB counts distinct users over any time range, and speaks the Redis protocol.\n\nUsage:\n")
	fmt.Printf("  %-46s %s\n", "sketchdb [redis.conf] [flags]", "serve")
	for _, tool := range tools {
		fmt.Printf("  %-46s %s\n", "sketchdb "+tool.name+" "+tool.usage, tool.summary)
	}
	fmt.Printf("  %-46s %s\n", "sketchdb TOOL --help", "list a tool's flags")
	fmt.Print("  sketchdb --version\n\nServer flags, with their defaults. Each is also a variable such as SKETCHDB_PORT.\n")
	return config.Usage(os.Stdout)
}

// toolHelp lists a tool's flags with two dashes, as the server and the manual spell them.
func toolHelp(flags *flag.FlagSet) error {
	fmt.Printf("Usage: %s [flags]\n\n", flags.Name())
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	flags.VisitAll(func(f *flag.Flag) {
		value, usage := flag.UnquoteUsage(f)
		if usage == "" {
			return
		}
		switch f.DefValue {
		case "", "false", "-1": // these stand for a flag that was not given
		default:
			usage += " (default: " + f.DefValue + ")"
		}
		fmt.Fprintf(table, "  --%s %s\t%s\n", f.Name, strings.ToUpper(value), usage)
	})
	return table.Flush()
}

// unlist keeps out of a tool's help the shared flags that it has no use for.
func unlist(flags *flag.FlagSet, names ...string) {
	for _, name := range names {
		flags.Lookup(name).Usage = ""
	}
}

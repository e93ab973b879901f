package config

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// ErrHelp is what Parse returns when it meets --help.
var ErrHelp = errors.New("help was asked for")

// Parse returns the settings that a redis.conf named first in args, then the
// environment, then the flags give, and the file's directives that mean nothing
// here. As with redis-server, a flag's value is all the words up to the next
// flag, so `--save 60 1` works; so does `--port=6380`.
func Parse(args []string, lookupEnv func(string) (string, bool)) (s *Settings, ignored []string, err error) {
	file := source{settings: Defaults()}
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		if err := file.readFile(args[0], 0); err != nil {
			return nil, nil, err
		}
		args = args[1:]
	}
	if s, err = override(file.settings, args, lookupEnv); err == nil && s.Demo {
		s, err = demo(args)
	}
	return s, file.ignored, err
}

func override(s *Settings, args []string, lookupEnv func(string) (string, bool)) (*Settings, error) {
	for _, o := range options {
		if value, ok := lookupEnv(o.variable()); ok {
			if err := o.value(s).Set(value); err != nil {
				return nil, fmt.Errorf("%s: %w", o.variable(), err)
			}
		}
	}
	given := source{settings: s}
	for len(args) > 0 {
		flag, isFlag := strings.CutPrefix(args[0], "--")
		if !isFlag {
			return nil, fmt.Errorf("unexpected argument %q; see sketchdb --help", args[0])
		}
		name, value, hasValue := strings.Cut(flag, "=")
		o := lookup(name)
		if name == "help" {
			return nil, ErrHelp
		} else if o == nil {
			return nil, fmt.Errorf("unknown flag %q; see sketchdb --help", "--"+name)
		}
		end := 1
		// A password may start with dashes, and must not be echoed as a flag.
		for !hasValue && end < len(args) && (!strings.HasPrefix(args[end], "--") || end == 1 && (o.secret || o.name == "requirepass")) {
			end++
		}
		if !hasValue && end == 1 && o.bare {
			value = "yes"
		} else if !hasValue && end == 1 {
			return nil, fmt.Errorf("--%s needs a value", name)
		}
		if err := given.set(o, value+strings.Join(args[1:end], " ")); err != nil {
			return nil, fmt.Errorf("--%s: %w", name, err)
		}
		args = args[end:]
	}
	return s, s.check()
}

// demo returns the settings of a demonstration. It heeds only flags, since a
// file or the environment describes the real server, and it takes another port,
// so that no application's writes land in it and are lost.
func demo(args []string) (*Settings, error) {
	s := Defaults()
	s.Demo, s.Port, s.HTTP = true, 6380, "127.0.0.1:8080"
	s, err := override(s, args, func(string) (string, bool) { return "", false })
	if err == nil {
		s.Save, s.AppendOnly = nil, false
	}
	return s, err
}

// source is one place that settings come from. Within it, save rules add up.
type source struct {
	settings *Settings
	save     string
	ignored  []string
}

func (s *source) set(o *option, value string) error {
	if o.name == "save" {
		if value != "" {
			value = s.save + " " + value
		}
		s.save = value
	}
	return o.value(s.settings).Set(value)
}

func (o *option) variable() string {
	return "SKETCHDB_" + strings.ToUpper(strings.ReplaceAll(o.name, "-", "_"))
}

// Usage lists the flags with their defaults.
func Usage(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, o := range options {
		if fmt.Fprintf(table, "  --%s\t%s", o.name, o.help); o.initial != "" {
			fmt.Fprintf(table, " (%s)", o.initial)
		}
		fmt.Fprintln(table)
	}
	return table.Flush()
}

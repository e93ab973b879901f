package commands

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/glob"
)

func serverCommands() []*command {
	return []*command{
		{name: "info", arity: -1, run: info,
			syntax: "[section [section ...]]", summary: "Reports the server's state and statistics."},
		{name: "time", arity: 1, flags: fast, run: serverTime,
			summary: "Returns the server's clock."},
		{name: "config", arity: -2, summary: "Reads and changes settings.", subcommands: []*command{
			{name: "config|get", arity: -3, flags: admin, run: configGet,
				syntax: "pattern [pattern ...]", summary: "Returns the settings that match."},
			{name: "config|set", arity: -4, flags: admin, run: configSet,
				syntax: "name value [name value ...]", summary: "Changes settings, all or none."},
			{name: "config|resetstat", arity: 2, flags: admin, run: configResetStat,
				summary: "Zeroes the statistics of INFO."},
		}},
		slowLogCommand(),
		{name: "memory", arity: -2, summary: "Reports on memory.", subcommands: []*command{
			{name: "memory|usage", arity: -3, flags: readonly, keys: keySpec{first: 2, last: 2, step: 1}, run: memoryUsage,
				syntax: "key [SAMPLES count]", summary: "Returns the bytes that a key takes."},
		}},
	}
}

func serverTime(s *Session, _ [][]byte) error {
	now := time.Now().UnixMicro()
	s.out.Strings([]string{strconv.FormatInt(now/1e6, 10), strconv.FormatInt(now%1e6, 10)})
	return nil
}

func configGet(s *Session, args [][]byte) error {
	patterns := toStrings(args[2:])
	var pairs [][2]string
	s.settings.Each(func(name, value string) {
		// A name asked for outright comes back in the client's letter case.
		if i := slices.IndexFunc(patterns, func(p string) bool { return strings.EqualFold(p, name) }); i >= 0 {
			pairs = append(pairs, [2]string{patterns[i], value})
		} else if slices.ContainsFunc(patterns, func(p string) bool { return glob.Match(strings.ToLower(p), name) }) {
			pairs = append(pairs, [2]string{name, value})
		}
	})
	s.out.Map(len(pairs))
	for _, pair := range pairs {
		s.out.TextField(pair[0], pair[1])
	}
	return nil
}

func configSet(s *Session, args [][]byte) error {
	if len(args)%2 != 0 {
		return errSyntax
	}
	err := s.engine.settings.Set(toStrings(args[2:]))
	s.settings = s.engine.settings.Get()
	s.engine.store.CountFrequency(countsFrequency(s.settings))
	s.out.OK()
	return err
}

func configResetStat(s *Session, _ [][]byte) error {
	s.tally = tally{}
	s.engine.stats.reset(s.tx.Counts())
	s.out.OK()
	return nil
}

func memoryUsage(s *Session, args [][]byte) error {
	// Sizes are kept exactly, so SAMPLES is only checked.
	for rest := args[3:]; len(rest) > 0; rest = rest[2:] {
		if !is(rest[0], "samples") || len(rest) < 2 {
			return errSyntax
		}
		if n, err := parseInt(rest[1]); err != nil {
			return err
		} else if n < 0 {
			return errSyntax
		}
	}
	if e := s.tx.Peek(args[2]); e != nil {
		s.out.Int(e.Size())
	} else {
		s.out.Null()
	}
	return nil
}

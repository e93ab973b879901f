package commands

// maxLoggedText is how much of DEBUG LOG's message is kept.
const maxLoggedText = 1024

// monitoringCommands are those with which tools and clients find out what kind
// of server they have reached.
func monitoringCommands() []*command {
	return []*command{
		{name: "role", arity: 1, flags: fast | noScript, run: role,
			summary: "Returns master and the followers, or on a follower its leader."},
		{name: "debug", arity: -2, flags: admin, run: debugLog,
			syntax: "LOG message", summary: "Writes a message to the server's log."},
		{name: "acl", arity: -2, summary: "Reports on users.", subcommands: []*command{
			{name: "acl|whoami", arity: 2, flags: noScript, run: whoAmI,
				summary: "Returns default, the only user."},
		}},
		// These answer as Redis does with its latency monitor and tracking off.
		{name: "latency", arity: -2, summary: "Reports no latency samples: see SLOWLOG.", subcommands: []*command{
			{name: "latency|latest", arity: 2, flags: admin, run: latencyLatest,
				summary: "Returns no events: there is no latency monitor."},
			{name: "latency|histogram", arity: -2, flags: admin, run: latencyHistogram,
				syntax: "[command [command ...]]", summary: "Returns no histograms: none are kept."},
		}},
	}
}

// debugLog is all of DEBUG, whose subcommands Redis does not list in COMMAND.
func debugLog(s *Session, args [][]byte) error {
	switch {
	case len(args) == 3 && is(args[1], "log"):
		s.engine.log.Warn("DEBUG LOG", "text", string(args[2][:min(len(args[2]), maxLoggedText)]))
		s.out.OK()
	case len(args) == 2 && is(args[1], "help"):
		s.out.Array(3)
		s.out.Status("DEBUG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
		s.out.Status("LOG message")
		s.out.Status("    Writes a message to the server's log.")
	default:
		return errSubcommandSyntax(args)
	}
	return nil
}

func whoAmI(s *Session, _ [][]byte) error {
	s.out.String("default")
	return nil
}

func latencyLatest(s *Session, _ [][]byte) error {
	s.out.Array(0)
	return nil
}

func latencyHistogram(s *Session, _ [][]byte) error {
	s.out.Map(0)
	return nil
}

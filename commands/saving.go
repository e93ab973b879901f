package commands

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster/raftstore"
	"github.com/sketchdb/sketchdb/persistence"
	"github.com/sketchdb/sketchdb/store"
)

var errNoDisk = errors.New(`persistence is off: the server was started with --save "" --appendonly no`)

func savingCommands() []*command {
	return []*command{
		{name: "save", arity: 1, flags: admin | noMulti, run: save,
			summary: "Takes a snapshot and waits for it. Other clients go on."},
		{name: "bgsave", arity: -1, flags: admin, run: backgroundSave,
			syntax: "[SCHEDULE]", summary: "Starts a snapshot."},
		{name: "bgrewriteaof", arity: 1, flags: admin, run: backgroundSave,
			summary: "Starts a snapshot, which trims the journal."},
		{name: "lastsave", arity: 1, flags: fast, run: lastSave,
			summary: "Returns the Unix time of the last snapshot."},
		{name: "shutdown", arity: -1, flags: admin | noMulti | whileBusy, run: shutdown,
			syntax: "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]", summary: "Takes a snapshot and stops the server."},
	}
}

func (e *Engine) openDisk() (err error) {
	if raftstore.Holds(e.settings.Get().Dir) {
		return fmt.Errorf("data directory %s belongs to a node of a cluster; start it with --cluster-enabled yes", e.settings.Get().Dir)
	}
	e.disk, err = persistence.Open(e.store, persistence.Options{
		Dir:     e.settings.Get().Dir,
		Log:     e.log,
		Journal: e.settings.Get().AppendOnly,
		Fsync:   func() string { return e.settings.Get().AppendFsync },
		Replay:  e.recoverer(),
		SaveRules: func() (rules []persistence.SaveRule) {
			for _, rule := range e.settings.Get().Save {
				rules = append(rules, persistence.SaveRule(rule))
			}
			return rules
		},
	})
	if err == nil && e.settings.Get().AppendOnly {
		e.store.SetJournal(e.disk)
	}
	return err
}

func (e *Engine) diskStatus() persistence.Status {
	if e.disk == nil {
		return persistence.Status{LastSave: time.Unix(max(e.started.Unix(), e.nodeSaved.Load()), 0)}
	}
	return e.disk.Status()
}

// saveNode moves LASTSAVE on, for which a client waits after BGSAVE.
func (e *Engine) saveNode() error {
	err := e.node.Snapshot()
	if err == nil {
		e.nodeSaved.Store(time.Now().Unix())
	}
	return err
}

func save(s *Session, _ [][]byte) error {
	if s.engine.node != nil {
		s.out.OK()
		return s.engine.saveNode()
	}
	if s.engine.disk == nil {
		return errNoDisk
	}
	s.out.OK()
	return s.engine.disk.Save()
}

func backgroundSave(s *Session, args [][]byte) error {
	if len(args) > 2 || len(args) == 2 && !is(args[1], "schedule") {
		return errSyntax
	}
	var err error
	switch e := s.engine; {
	case e.node != nil:
		go func() { _ = e.saveNode() }() // Raft logs a failure
	case e.disk != nil:
		err = e.disk.BackgroundSave()
	default:
		return errNoDisk
	}
	if errors.Is(err, persistence.ErrSaveInProgress) {
		return errors.New("Background save already in progress")
	}
	if is(args[0], "bgsave") {
		s.out.Status("Background saving started")
	} else {
		s.out.Status("Background append only file rewriting started")
	}
	return err
}

func lastSave(s *Session, _ [][]byte) error {
	s.out.Int(s.engine.diskStatus().LastSave.Unix())
	return nil
}

func shutdown(s *Session, args [][]byte) error {
	given := map[string]bool{}
	for _, arg := range args[1:] {
		name := string(appendLower(make([]byte, 0, 8), arg))
		if name != "save" && name != "nosave" && name != "now" && name != "force" && name != "abort" {
			return errSyntax
		}
		given[name] = true
	}
	switch {
	case given["save"] && given["nosave"] || given["abort"] && len(given) > 1:
		return errSyntax
	case given["abort"]:
		return errors.New("No shutdown in progress.")
	case given["save"] && s.engine.disk == nil && s.engine.node == nil && !given["force"]:
		return errNoDisk
	}
	err := s.engine.stop(!given["nosave"])
	if err != nil && given["force"] {
		err = s.engine.stop(false)
	}
	if err != nil {
		return fmt.Errorf("Errors trying to SHUTDOWN: %w", err)
	}
	s.finished = true
	return nil
}

// Shutdown holds back writes, takes a snapshot and closes Done. If the snapshot
// fails and there is no journal, the engine goes on serving rather than lose data.
func (e *Engine) Shutdown() error { return e.stop(true) }

func (e *Engine) stop(save bool) error {
	e.shutdown.Lock()
	defer e.shutdown.Unlock()
	if e.stopping.Swap(true) {
		return nil
	}
	if err := e.stopScript(save); err != nil {
		e.stopping.Store(false)
		e.log.Error("Not shutting down", "error", err)
		return err
	}
	if save && e.disk != nil {
		// A journal already holds every write that was acknowledged.
		if err := e.disk.Save(); err != nil && !e.settings.Get().AppendOnly {
			e.stopping.Store(false)
			e.log.Error("Not shutting down, because the final snapshot failed; SHUTDOWN NOSAVE skips it", "error", err)
			return err
		}
	}
	e.finish()
	return nil
}

// stopScript clears a runaway script out of a shutdown's way.
func (e *Engine) stopScript(save bool) error {
	run := e.script.Load()
	if save {
		run = e.waitForScript()
	}
	switch {
	case run == nil:
	case run.state.CompareAndSwap(scriptReading, scriptKilled) || run.state.Load() == scriptKilled:
		run.kill()
	case save && e.disk != nil && !e.settings.Get().AppendOnly:
		return errBusy
	default:
		// Half a script must reach neither journal nor snapshot, and the journal
		// already holds all that was acknowledged.
		e.log.Warn("Exiting in the middle of a script, whose writes are dropped")
		os.Exit(0)
	}
	return nil
}

// outlastShutdown holds a write back while a shutdown saves: it would be
// acknowledged and then lost. It reports whether the server carries on.
func (s *Session) outlastShutdown(locks store.Locks) bool {
	for s.engine.stopping.Load() && !s.finished {
		s.tx.Unlock()
		s.engine.shutdown.Lock()
		s.finished = s.engine.stopping.Load()
		s.engine.shutdown.Unlock()
		s.tx.Lock(locks)
	}
	return !s.finished
}

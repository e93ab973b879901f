package commands

import (
	"sync/atomic"
	"time"
)

const errBusy = codedError("BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE.")

// scriptRun is the script that now holds every shard.
type scriptRun struct {
	started time.Time
	done    chan struct{}
	kill    func()
	state   atomic.Int32
}

// A script can be killed only until it first writes, or it would not be atomic.
const (
	scriptReading = iota
	scriptWrote
	scriptKilled
)

// beginScript makes other clients wait for the caller, which holds every shard,
// until it calls end. kill must make the script stop soon.
func (e *Engine) beginScript(kill func()) (run *scriptRun, end func()) {
	run = &scriptRun{started: time.Now(), done: make(chan struct{}), kill: kill}
	e.script.Store(run)
	return run, func() {
		e.script.Store(nil)
		close(run.done)
	}
}

// waitForScript returns when no script runs, or with the one that has run for
// longer than busy-reply-threshold.
func (e *Engine) waitForScript() (busy *scriptRun) {
	run := e.script.Load()
	if run == nil {
		return nil
	}
	threshold := time.Duration(e.settings.Get().BusyMillis) * time.Millisecond
	timer := time.NewTimer(threshold - time.Since(run.started))
	defer timer.Stop()
	if threshold == 0 {
		timer.Stop()
	}
	select {
	case <-run.done:
		return nil
	case <-timer.C:
		return run
	}
}

// awaitScript waits here rather than on a shard's lock, so that the client can
// be told when a script has run away.
func (s *Session) awaitScript() error {
	s.tx.Unlock()
	busy := s.engine.waitForScript()
	s.batch.elapsed = time.Since(s.batch.start)
	if busy != nil {
		return errBusy
	}
	return nil
}

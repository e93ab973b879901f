package commands

import "time"

const (
	// lockLease is how long a run of pipelined commands on the same keys may
	// keep their locks.
	lockLease = time.Millisecond
	// In such a run, short commands share a reading of the clock, unless the slow
	// log is set to notice one.
	maxUntimed      = 15
	shortCommand    = 8 // arguments
	minSharedMicros = 1000
)

// sharesReading reports whether a command is too short to be worth a reading of
// the clock. Its time then goes to the next of its kind.
func (s *Session) sharesReading(c *command, args [][]byte) bool {
	slow := s.settings.SlowLogMicros
	return c == s.tally.command && c.flags&fast != 0 && len(args) <= shortCommand && s.batch.untimed < maxUntimed && (slow < 0 || slow >= minSharedMicros)
}

// lap reads the clock and returns the time since the last reading. It also ends
// a lease on locks that has run out.
func (s *Session) lap() time.Duration {
	b := &s.batch
	started := b.elapsed
	if b.elapsed, b.untimed = time.Since(b.start), 0; b.elapsed > b.leaseEnd {
		s.tx.Unlock()
		b.leaseEnd = b.elapsed + lockLease
	}
	return b.elapsed - started
}

// endRun charges a run of one command with the time that it has not yet been.
func (s *Session) endRun() {
	if s.batch.untimed > 0 {
		s.tally.time += s.lap()
	}
}

func (s *Session) account(c *command, args [][]byte, took time.Duration, err error) {
	s.tally.add(&s.engine.stats, c, took, err != nil)
	if slow := s.settings.SlowLogMicros; slow >= 0 && took.Microseconds() >= slow && c.flags&container == 0 {
		s.logSlow(c, args, took)
	}
}

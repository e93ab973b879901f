package hyll

// The same registers have many sparse spellings, and the one Redis holds
// depends on the order of its edits. To give the same bytes, and to turn dense
// at the same moment, every write here is that same series of one-register edits.

import "slices"

const (
	// joinSteps is how far past an edit Redis looks for VAL opcodes to join.
	joinSteps = 5

	// editReach bounds the bytes, from the edited opcode on, that an edit reads.
	editReach = 2 * (joinSteps + 2)
)

type outcome uint8

const (
	unchanged outcome = iota
	raised
	needsDense // nothing was written
)

// addSparse adds hashes to s until it turns dense, and returns those left over.
// Like Redis, it reports damage only if an edit runs into it.
func addSparse(s []byte, hashes []uint64, sparseMax int) (out []byte, left []uint64, changed bool, err error) {
	if len(s) > sparseMaxSize && len(hashes) > 0 {
		return nil, nil, false, ErrCorrupt
	}
	// An edit fails before it writes, but not before earlier ones have.
	if len(hashes) > 1 && checkSparse(s) != nil {
		s = slices.Clone(s)
	}
	for i, hash := range hashes {
		index, rank := split(hash)
		c, found := firstOpcode().seek(s, index)
		if !found {
			return nil, nil, false, ErrCorrupt
		}
		var did outcome
		if s, did = raise(s, c, index, rank, sparseMax); did == needsDense {
			s, err = ToDense(s)
			return s, hashes[i:], changed, err
		}
		changed = changed || did == raised
	}
	return s, nil, changed, nil
}

// storeSparse raises the sound string s to regs, lowest register first. If the
// result has to be dense it reports false, and s is as it was.
//
// The edits are made on a copy that is extended only just ahead of them, so
// none of them has a long tail to move.
func storeSparse(s []byte, regs *Registers, sparseMax int) (_ []byte, ok bool) {
	var scratch [4096]byte
	draft := append(scratch[:0], s[:headerSize]...)
	unread, copied := s[headerSize:], 0
	copyOpcode := func() {
		_, run, size := opcode(unread, 0)
		draft = append(draft, unread[:size]...)
		unread, copied = unread[size:], copied+run
	}

	anchor := firstOpcode()
	for index, rank := range regs {
		if rank == 0 {
			continue
		}
		for copied <= index {
			copyOpcode()
		}
		// Joining can swallow the edited opcode, but never one that starts a
		// whole VAL run earlier, so it is safe to resume from there.
		anchor, _ = anchor.seek(draft, index-valMaxRun)
		c, _ := anchor.seek(draft, index)
		for len(unread) > 0 && len(draft) < c.at+editReach {
			copyOpcode()
		}
		var did outcome
		if draft, did = raise(draft, c, index, rank, sparseMax-len(unread)); did == needsDense {
			return nil, false
		}
	}
	s = resize(s, len(draft)+len(unread))
	copy(s[len(draft):], unread)
	copy(s, draft)
	return s, true
}

// raise lifts register index, held by the opcode at c, to at least rank.
func raise(s []byte, c cursor, index int, rank uint8, sparseMax int) ([]byte, outcome) {
	old, run, size := opcode(s, c.at)
	if rank <= old {
		return s, unchanged
	}
	if rank > valMaxRank {
		return s, needsDense
	}
	var buf [5]byte
	parts := appendRun(buf[:0], old, index-c.first)
	parts = appendRun(parts, rank, 1)
	parts = appendRun(parts, old, c.first+run-1-index)

	if growth := len(parts) - size; growth != 0 {
		if growth > 0 && len(s)+growth > sparseMax {
			return s, needsDense
		}
		tail := s[c.at+size:]
		s = resize(s, len(s)+growth)
		copy(s[c.at+len(parts):], tail)
	}
	copy(s[c.at:], parts)
	return joinRuns(s, c.prev), raised
}

// joinRuns fuses neighbouring VAL opcodes of one rank, from s[at] on.
func joinRuns(s []byte, at int) []byte {
	for step := 0; step < joinSteps && at+1 < len(s); step++ {
		rank, run, size := opcode(s, at)
		if rank > 0 {
			if nextRank, nextRun, _ := opcode(s, at+1); nextRank == rank && run+nextRun <= valMaxRun {
				s[at] += byte(nextRun)
				s = append(s[:at+1], s[at+2:]...)
				continue
			}
		}
		at += size
	}
	return s
}

// resize sets the length of s. It reserves an eighth more rather than double,
// since a server holds millions of these strings and most stop growing early.
func resize(s []byte, n int) []byte {
	if n > cap(s) {
		s = append(slices.Grow([]byte(nil), n+n/8), s...)
	}
	return s[:n]
}

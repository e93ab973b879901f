package commands

import "bytes"

// prefetchDepth is about as many cache misses as a processor overlaps.
const prefetchDepth = 16

// prefetchRun is for a command `name key item`, whose filter is too large for the
// cache. Where the pipeline goes on with more of the same, it starts loading their
// parts of the filter, so that they wait for memory together.
func (s *Session) prefetchRun(args [][]byte, filter interface{ Prefetch(item []byte) }) {
	b := &s.batch
	if b.input == nil || s.atomic || b.commands <= b.prefetched {
		return
	}
	b.prefetched = b.commands
	limits := s.limits()
	b.input.Peek(&limits, func(next [][]byte) bool {
		if len(next) != 3 || !bytes.Equal(next[0], args[0]) || !bytes.Equal(next[1], args[1]) {
			return false
		}
		filter.Prefetch(next[2])
		b.prefetched++
		return b.prefetched < b.commands+prefetchDepth
	})
}

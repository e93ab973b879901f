package commands

import "strings"

// RelayReads makes the session fetch from other nodes what it would otherwise
// redirect to them. It is for a client that cannot follow MOVED, and only reads.
func (s *Session) RelayReads() { s.relays = true }

// relay reports whether it has answered a command in place of its refusal.
func (s *Session) relay(c *command, args [][]byte, refusal error) bool {
	if !strings.HasPrefix(refusal.Error(), "MOVED ") || c.flags&readonly == 0 {
		return false
	}
	s.tx.Unlock()
	view := s.engine.node.View()
	if reply, err := s.forward(view.Owner(c.place(view, args).slot), peerRequest(args...)); err != nil {
		s.fail(err)
	} else {
		s.out.Buffer = append(s.out.Buffer, reply...)
	}
	return true
}

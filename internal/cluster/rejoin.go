package cluster

import (
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/raft"
)

// A wiped node has forgotten its votes, so it comes back as someone else, and may
// not hear from Raft until its old self is removed. A leader could be lost between
// that removal and the adding. So it first reserves a learner's place, at an
// address that is never dialled, from which any later leader can finish the job.
//
//	reserved <id> <bus address>
const reservation = "reserved "

func isReservation(address raft.ServerAddress) bool {
	return strings.HasPrefix(string(address), reservation)
}

func busOf(server raft.Server) string {
	return strings.TrimPrefix(string(server.Address), reservation+string(server.ID)+" ")
}

// makeWay removes the members that were once at a newcomer's address.
func (n *Node) makeWay(group *raft.Raft, newcomer *status) error {
	id, servers := raft.ServerID(newcomer.ID), group.GetConfiguration().Configuration().Servers
	listed := slices.ContainsFunc(servers, func(s raft.Server) bool { return s.ID == id })
	for _, old := range servers {
		if busOf(old) != newcomer.Bus || old.ID == id {
			continue
		}
		if !listed {
			place := raft.ServerAddress(reservation + newcomer.ID + " " + newcomer.Bus)
			if err := n.changeMembers(func() raft.Future { return group.AddNonvoter(id, place, 0, 0) }); err != nil {
				return err
			}
			listed = true
		}
		if err := n.changeMembers(func() raft.Future { return group.RemoveServer(old.ID, 0, 0) }); err != nil {
			return err
		}
	}
	return nil
}

// wiped reports whether an empty node answers at a member's address.
func (n *Node) wiped(m Member) bool {
	s := n.answering(m.Bus)
	return s != nil && s.ID != m.ID && s.Cluster == ""
}

// halfAdded reports whether a member answers, but has only a reservation.
func (n *Node) halfAdded(group *raft.Raft, m Member) bool {
	s := n.answering(m.Bus)
	return s != nil && s.ID == m.ID && slices.ContainsFunc(group.GetConfiguration().Configuration().Servers, func(server raft.Server) bool {
		return string(server.ID) == m.ID && isReservation(server.Address)
	})
}

// answering returns what the node at a bus address has lately said, or nil.
func (n *Node) answering(address string) *status {
	n.heardMu.Lock()
	defer n.heardMu.Unlock()
	if r := n.heard[address]; r != nil && !r.refused && time.Since(r.at) < 4*gossipPeriod {
		return r.status
	}
	return nil
}

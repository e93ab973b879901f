package cluster

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/sketchdb/sketchdb/internal/hashslot"
)

const layoutFormat = 1

// Layout is the stored shape of a cluster. Every node keeps a copy.
type Layout struct {
	Format  int     `json:"format"`
	ID      string  `json:"id"`
	Version int     `json:"version"` // of the slot map, so that slots can move
	Shards  []Shard `json:"shards"`
}

// Shard is one Raft group.
type Shard struct {
	Slots [][2]int `json:"slots"` // first and last of each run
	// Members is the group as last heard of; its own Raft log has the truth.
	Members []Member `json:"members"`
}

// Member is a node as others reach it.
type Member struct {
	ID      string `json:"id"`
	Bus     string `json:"bus"`
	Address string `json:"address,omitempty"` // for clients
	Learner bool   `json:"learner,omitempty"` // catching up, with no vote yet
}

func newID() string {
	id := make([]byte, 20)
	rand.Read(id)
	return hex.EncodeToString(id)
}

// NewLayout spreads the slots evenly over groups of members.
func NewLayout(groups [][]Member) *Layout {
	l := &Layout{Format: layoutFormat, ID: newID(), Version: 1}
	edge := func(i int) int { return (hashslot.Count*i + len(groups)/2) / len(groups) }
	for i, members := range groups {
		l.Shards = append(l.Shards, Shard{Slots: [][2]int{{edge(i), edge(i+1) - 1}}, Members: members})
	}
	return l
}

// owners returns the shard of each slot, or says what is wrong with the layout.
func (l *Layout) owners() (*[hashslot.Count]uint16, error) {
	if l.Format > layoutFormat {
		return nil, errors.New("the cluster's layout was written by a newer SketchDB; upgrade this node")
	}
	if l.Format < 1 || l.ID == "" || len(l.Shards) > hashslot.Count {
		return nil, errors.New("the layout needs a format, an id and at most one shard a slot")
	}
	var owners [hashslot.Count]uint16
	var owned [hashslot.Count]bool
	for i, shard := range l.Shards {
		for _, run := range shard.Slots {
			for slot := run[0]; slot <= run[1]; slot++ {
				if slot < 0 || slot >= hashslot.Count || owned[slot] {
					return nil, fmt.Errorf("slot %d is out of range or in two shards", slot)
				}
				owners[slot], owned[slot] = uint16(i), true
			}
		}
	}
	if slot := slices.Index(owned[:], false); slot >= 0 {
		return nil, fmt.Errorf("slot %d is in no shard", slot)
	}
	return &owners, nil
}

// shardOf returns the shard that lists a node, or -1.
func (l *Layout) shardOf(id string) int {
	return slices.IndexFunc(l.Shards, func(s Shard) bool {
		return slices.ContainsFunc(s.Members, func(m Member) bool { return m.ID == id })
	})
}

package remote

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/hashslot"
)

// slotMap is what one node has said of its cluster. It never changes.
type slotMap struct {
	leaders []string // by slot
	nodes   []string
}

// readSlots reads the reply of CLUSTER SLOTS.
func readSlots(slots Reply) (slotMap, error) {
	m := slotMap{leaders: make([]string, hashslot.Count)}
	for _, run := range slots.Elems {
		for i, node := range run.Elems[min(2, len(run.Elems)):] {
			if len(node.Elems) < 2 {
				return slotMap{}, errProtocol
			}
			address := net.JoinHostPort(string(node.Elems[0].Bytes), strconv.FormatInt(node.Elems[1].Int, 10))
			for s := max(run.Elems[0].Int, 0); i == 0 && s <= min(run.Elems[1].Int, hashslot.Count-1); s++ {
				m.leaders[s] = address
			}
			m.nodes = append(m.nodes, address)
		}
	}
	if slices.Contains(m.leaders, "") {
		return slotMap{}, errors.New("the node is in no cluster yet; use sketchdb cluster create")
	}
	return m, nil
}

// survey asks a few nodes at once for a newer map, and takes the first answer.
// They are chosen at random, as one that is cut off may be misinformed.
func (m slotMap) survey(ctx context.Context, o *Options) (slotMap, bool) {
	ctx, cancel := context.WithTimeout(ctx, nodePatience)
	defer cancel()
	chosen := rand.Perm(len(m.nodes))[:min(3, len(m.nodes))]
	answers := make(chan slotMap, len(chosen))
	for _, i := range chosen {
		go func() { answers <- askSlots(ctx, o.At(m.nodes[i])) }()
	}
	for range chosen {
		if answer := <-answers; answer.nodes != nil {
			// Nodes that are down go unlisted, and may be all that is up later.
			for _, address := range m.nodes {
				if !slices.Contains(answer.nodes, address) {
					answer.nodes = append(answer.nodes, address)
				}
			}
			return answer, true
		}
	}
	return slotMap{}, false
}

// askSlots returns an empty map if it fails.
func askSlots(ctx context.Context, o *Options) (m slotMap) {
	conn, err := Dial(ctx, o)
	if err != nil {
		return m
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if slots, err := conn.Do("CLUSTER", "SLOTS"); err == nil {
		m, _ = readSlots(slots)
	}
	return m
}

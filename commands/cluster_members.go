package commands

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/sketchdb/sketchdb/internal/cluster"
)

func clusterBootstrap(s *Session, args [][]byte) error {
	var layout cluster.Layout
	if err := json.Unmarshal(args[2], &layout); err != nil {
		return fmt.Errorf("the layout is not valid JSON: %w", err)
	}
	s.out.OK()
	return s.engine.node.Bootstrap(&layout)
}

func clusterAddNode(s *Session, args [][]byte) error {
	s.out.OK()
	return s.engine.node.Add(string(args[2]))
}

func clusterRemoveNode(s *Session, args [][]byte) error {
	s.out.OK()
	return s.engine.node.Remove(string(args[2]))
}

func clusterHandOver(s *Session, _ [][]byte) error {
	s.out.OK()
	return s.engine.node.HandOver()
}

// refuseManagement answers the subcommands with which Redis's own tools change a
// cluster, or returns nil.
func refuseManagement(subcommand []byte) error {
	switch name := strings.ToUpper(excerpt(subcommand, 32)); name {
	case "MEET", "FORGET", "REPLICATE", "RESET", "BUMPEPOCH", "SET-CONFIG-EPOCH", "SAVECONFIG":
		return fmt.Errorf("CLUSTER %s is not supported: use sketchdb cluster to create a cluster and change its nodes", name)
	case "ADDSLOTS", "ADDSLOTSRANGE", "DELSLOTS", "DELSLOTSRANGE", "FLUSHSLOTS", "SETSLOT":
		return fmt.Errorf("CLUSTER %s is not supported: sketchdb cluster create assigns the slots, and they do not move", name)
	case "FAILOVER":
		return errors.New("CLUSTER FAILOVER is not supported: send CLUSTER HANDOVER to the shard's leader")
	}
	return nil
}

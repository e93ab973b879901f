package harness

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// ClusterSecret is that of every node that StartNode starts.
const ClusterSecret = "shared-by-the-test-nodes"

// BusOffset is what a node must add to its port for the bus.
const BusOffset = 10000

// A node keeps its ports while it is down, so they lie below those that the
// system hands out.
const (
	firstNodePort = 12000
	nodePorts     = 10000
)

var nodePortsTaken atomic.Int64

// NodePorts returns the first of n free ports in a row, whose bus ports are free too.
func NodePorts(n int) (int, error) {
	for range 100 {
		first := firstNodePort + (os.Getpid()*211+int(nodePortsTaken.Add(int64(n)))-n)%nodePorts
		var err error
		for i := 0; i < 2*n && err == nil; i++ {
			var l net.Listener
			if l, err = net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(first+i/2+i%2*BusOffset)); err == nil {
				l.Close()
			}
		}
		if err == nil {
			return first, nil
		}
	}
	return 0, errors.New("no free ports for a node")
}

// StartNode starts a node that is in no cluster yet.
func StartNode(args ...string) (*Server, error) {
	binary, err := Binary()
	if err != nil {
		return nil, err
	}
	s, err := prepare(binary, slices.Concat([]string{"--cluster-enabled", "yes", "--cluster-secret", ClusterSecret}, args))
	if err != nil {
		return nil, err
	}
	s.pinned = true
	if s.Port, err = NodePorts(1); err == nil {
		err = s.Start()
	}
	if err != nil {
		os.RemoveAll(s.home)
		return nil, err
	}
	return s, nil
}

// Cluster is the nodes of each shard, as it was created.
type Cluster [][]*Server

// StartCluster starts nodes with the same flags, and joins them.
func StartCluster(shards, perShard int, args ...string) (Cluster, error) {
	return startCluster(StartNode, shards, perShard, args)
}

func startCluster(start func(args ...string) (*Server, error), shards, perShard int, args []string) (c Cluster, err error) {
	c = make(Cluster, shards)
	create := []string{"cluster", "create", "--nodes-per-shard", strconv.Itoa(perShard)}
	if i := slices.Index(args, "--requirepass"); i >= 0 {
		create = append(create, "--password", args[i+1])
	}
	for i := range shards * perShard {
		node, err := start(args...)
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c[i%shards], create = append(c[i%shards], node), append(create, node.Addr())
	}
	cmd := exec.Command(c[0][0].binary, create...)
	cmd.Env = childEnv()
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, errors.Join(fmt.Errorf("creating a cluster: %w\n%s", err, out), c.Close())
	}
	return c, nil
}

// Nodes returns those of every shard.
func (c Cluster) Nodes() []*Server { return slices.Concat(c...) }

// Close closes every node.
func (c Cluster) Close() (err error) {
	for _, node := range c.Nodes() {
		err = errors.Join(err, node.Close())
	}
	return err
}

// Leader waits until one of a shard's nodes says that it leads.
func (c Cluster) Leader(shard int) (*Server, error) {
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		for _, node := range c[shard] {
			if info, err := node.info("replication"); err == nil && info["role"] == "master" {
				return node, nil
			}
		}
	}
	return nil, fmt.Errorf("shard %d has had no leader for %v", shard, Patience)
}

// Router sends each command to one node, and follows MOVED.
type Router struct {
	first   string
	clients map[string]*Client
}

// NewRouter returns a router that starts at an address.
func NewRouter(addr string) *Router { return &Router{addr, map[string]*Client{}} }

// Do returns the first reply that is no redirection.
func (r *Router) Do(args ...string) (reply Reply, err error) {
	addr := r.first
	for range 8 {
		if r.clients[addr] == nil {
			c, err := Dial(addr)
			if err != nil {
				return Reply{}, err
			}
			r.clients[addr] = c
		}
		if reply, err = r.clients[addr].Do(args...); err != nil {
			r.clients[addr].Close()
			delete(r.clients, addr)
			break
		}
		if !reply.IsError() || !strings.HasPrefix(reply.Text, "MOVED ") {
			break
		}
		addr = strings.Fields(reply.Text)[2]
	}
	return reply, err
}

// Close closes its connections.
func (r *Router) Close() {
	for _, c := range r.clients {
		c.Close()
	}
}

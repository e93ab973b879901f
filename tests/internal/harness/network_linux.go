package harness

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
)

// Network carries the traffic between nodes through loopback proxies, so that it
// can be cut while clients still reach every node.
type Network struct{ cut atomic.Pointer[cut] }

// cut names the nodes on one side.
type cut struct {
	ports, pids []int // of their buses and processes
	ended       chan struct{}
}

// NewCuttableShard starts a cluster of one shard for the length of a test.
func NewCuttableShard(t testing.TB, nodes int, args ...string) (Cluster, *Network) {
	t.Helper()
	n := new(Network)
	t.Cleanup(n.Heal)
	c, err := startCluster(func(args ...string) (*Server, error) {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		t.Cleanup(func() { l.Close() })
		node, err := StartNode(append(slices.Clone(args), "--cluster-announce-bus-port", strconv.Itoa(portOf(l.Addr())))...)
		if err == nil {
			go n.serve(l, node.Port+BusOffset)
		}
		return node, err
	}, 1, nodes, args)
	if err != nil {
		t.Fatal(err)
	}
	for _, node := range c.Nodes() {
		own(t, node, nil)
	}
	return c, n
}

// Cut lets nothing pass, either way, between some running nodes and the others.
// As on a real network, connections stay open, and what was sent arrives late.
func (n *Network) Cut(nodes ...*Server) {
	c := &cut{ended: make(chan struct{})}
	for _, node := range nodes {
		c.ports, c.pids = append(c.ports, node.Port+BusOffset), append(c.pids, node.PID())
	}
	n.replace(c)
}

// Heal ends a cut.
func (n *Network) Heal() { n.replace(nil) }

func (n *Network) replace(c *cut) {
	if old := n.cut.Swap(c); old != nil {
		close(old.ended)
	}
}

func portOf(a net.Addr) int { return a.(*net.TCPAddr).Port }

func (n *Network) serve(l net.Listener, port int) {
	for {
		from, err := l.Accept()
		if err != nil {
			return
		}
		to, err := net.Dial("tcp", "127.0.0.1:"+strconv.Itoa(port))
		if err != nil {
			from.Close()
			continue
		}
		socket := farSocket(from)
		if socket == "" {
			from.Close()
			to.Close()
			continue
		}
		go n.carry(from, to, socket, port)
		go n.carry(to, from, socket, port)
	}
}

// carry passes bytes one way over a connection that a socket made to a bus port.
func (n *Network) carry(from, to net.Conn, socket string, port int) {
	defer to.Close()
	var passes *cut // one that is known not to stop this connection
	for buffer := make([]byte, 32<<10); ; {
		size, err := from.Read(buffer)
		for c := n.cut.Load(); c != nil && c != passes; c = n.cut.Load() {
			if slices.Contains(c.ports, port) == slices.ContainsFunc(c.pids, func(pid int) bool { return holds(pid, socket) }) {
				passes = c
			} else {
				<-c.ended
			}
		}
		if err != nil {
			return
		}
		if _, err := to.Write(buffer[:size]); err != nil {
			return
		}
	}
}

// farSocket names the other end of a loopback connection as /proc/PID/fd does, or
// returns "" if that is closed. It asks by sock_diag(7), since reading the whole of
// /proc/net/tcp takes longer than an election.
func farSocket(conn net.Conn) string {
	const (
		sockDiagByFamily = 20
		inodeAt          = syscall.NLMSG_HDRLEN + 68 // in struct inet_diag_msg
	)
	fd, err := syscall.Socket(syscall.AF_NETLINK, syscall.SOCK_DGRAM|syscall.SOCK_CLOEXEC, syscall.NETLINK_INET_DIAG)
	if err != nil {
		panic(err)
	}
	defer syscall.Close(fd)
	message := make([]byte, syscall.NLMSG_HDRLEN+56, 1024)
	binary.NativeEndian.PutUint32(message, uint32(len(message)))
	binary.NativeEndian.PutUint16(message[4:], sockDiagByFamily)
	binary.NativeEndian.PutUint16(message[6:], syscall.NLM_F_REQUEST)
	request := message[syscall.NLMSG_HDRLEN:] // struct inet_diag_req_v2
	request[0], request[1] = syscall.AF_INET, syscall.IPPROTO_TCP
	for i, end := range []net.Addr{conn.RemoteAddr(), conn.LocalAddr()} {
		binary.BigEndian.PutUint16(request[8+2*i:], uint16(portOf(end)))
		copy(request[12+16*i:], end.(*net.TCPAddr).IP.To4())
	}
	binary.NativeEndian.PutUint64(request[48:], math.MaxUint64) // any cookie
	if _, err := syscall.Write(fd, message); err != nil {
		panic(err)
	}
	reply := message[:cap(message)]
	if size, _ := syscall.Read(fd, reply); size < inodeAt+4 || binary.NativeEndian.Uint16(reply[4:]) != sockDiagByFamily {
		return ""
	}
	if inode := binary.NativeEndian.Uint32(reply[inodeAt:]); inode != 0 {
		return fmt.Sprintf("socket:[%d]", inode)
	}
	return ""
}

func holds(pid int, socket string) bool {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	return slices.ContainsFunc(files, func(file string) bool {
		target, err := os.Readlink(file)
		return err == nil && target == socket
	})
}

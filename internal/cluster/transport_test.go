package cluster

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// slowLink leads back to its own end, at 4 MiB a second.
type slowLink chan net.Conn

func (l slowLink) Close() error { close(l); return nil }
func (slowLink) Addr() net.Addr { return &net.UnixAddr{Name: "link"} }

func (l slowLink) Accept() (net.Conn, error) {
	if conn, open := <-l; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l slowLink) Dial(raft.ServerAddress, time.Duration) (net.Conn, error) {
	near, far := net.Pipe()
	l <- slowConn{far}
	return near, nil
}

type slowConn struct{ net.Conn }

func (c slowConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p[:min(len(p), 1<<20)])
	time.Sleep(time.Duration(n) * time.Second / (4 << 20))
	return n, err
}

func TestLargeEntryCrossesASlowLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		link := newTransport(make(slowLink), hclog.New(&hclog.LoggerOptions{Output: io.Discard}), func(raft.ServerID, uint64) bool { return false })
		defer link.Close()
		defer link.hangUp()
		go func() {
			select {
			case call := <-link.Consumer():
				call.Respond(&raft.AppendEntriesResponse{Success: true}, nil)
			case <-t.Context().Done():
			}
		}()
		var reply raft.AppendEntriesResponse
		began := time.Now()
		err := link.AppendEntries("peer", "link", &raft.AppendEntriesRequest{Entries: []*raft.Log{{Data: make([]byte, 44<<20)}}}, &reply)
		if took := time.Since(began); err != nil || !reply.Success || took <= rpcTimeout {
			t.Errorf("got %v, %v after %v; want success after more than %v", reply.Success, err, took, rpcTimeout)
		}
	})
}

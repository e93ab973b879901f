package commands

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/resp"
)

func (e *Engine) openNode() error {
	settings := e.settings.Get()
	o, err := nodeOptions(settings)
	if err != nil {
		return err
	}
	o.Log, o.Serve = e.log, e.servePeer
	o.Fsync = func() string { return e.settings.Get().AppendFsync }
	o.Replay = e.replayer()
	defer close(e.nodeOpen)
	if e.node, err = cluster.Open(e.store, o); err == nil {
		context.AfterFunc(e.alive, e.node.Drain)
	}
	return err
}

func nodeOptions(settings *config.Settings) (o cluster.Options, err error) {
	c := &settings.Cluster
	port := settings.Port
	if c.TLS || port == 0 {
		port = settings.TLS.Port
	}
	busPort := cmp.Or(c.Port, port+cluster.BusOffset)
	hosts := slices.DeleteFunc(slices.Clone(settings.Bind), func(host string) bool { return strings.HasPrefix(host, "-") })
	for i, host := range hosts {
		hosts[i] = cmp.Or(strings.TrimSuffix(host, "*"), "0.0.0.0")
		o.Listen = append(o.Listen, net.JoinHostPort(hosts[i], strconv.Itoa(busPort)))
	}
	o.Dir, o.Secret, o.Timeout = settings.Dir, c.Secret, time.Duration(c.ElectionMillis)*time.Millisecond
	switch {
	case !settings.Persistent():
		return o, errors.New("a cluster node needs its data directory: leave --appendonly on")
	case c.Secret == "":
		return o, errors.New("a cluster node needs --cluster-secret, the same on every node, to tell them from strangers")
	case port == 0 || len(hosts) == 0:
		return o, errors.New("a cluster node needs --bind, and --port or, with --tls-cluster, --tls-port")
	case busPort > 65535:
		return o, errors.New("the bus port would be above 65535; set --cluster-port")
	case c.AnnounceHost == "" && net.ParseIP(hosts[0]).IsUnspecified():
		return o, errors.New("--bind names every address, so set --cluster-announce-ip to the one that others should use")
	}
	host := cmp.Or(c.AnnounceHost, hosts[0])
	o.Address = net.JoinHostPort(host, strconv.Itoa(cmp.Or(c.AnnouncePort, port)))
	o.Bus = net.JoinHostPort(host, strconv.Itoa(cmp.Or(c.AnnounceBusPort, busPort)))
	if c.TLS {
		mutual := settings.TLS
		mutual.AuthClients = "yes"
		if o.ServerTLS, err = mutual.Load(); err != nil {
			return o, err
		}
		o.ClientTLS = &tls.Config{Certificates: o.ServerTLS.Certificates, RootCAs: o.ServerTLS.ClientCAs, MinVersion: tls.VersionTLS12}
	}
	return o, nil
}

// peerClient stands for another node, whose requests come over the bus.
type peerClient struct{}

func (peerClient) Addresses() (remote, local net.Addr) {
	return &net.UnixAddr{Name: "bus"}, &net.UnixAddr{Name: "bus"}
}
func (peerClient) Kill()               {}
func (peerClient) Wake()               {}
func (peerClient) LastSent() time.Time { return time.Time{} }

// The first byte of a request from another node.
const (
	peerCommand = '*' // in RESP, as is its reply
	peerInquiry = '?' // see askShards
)

// peerRequest encodes a command for servePeer.
func peerRequest(args ...[]byte) []byte {
	var w resp.Writer
	w.Array(len(args))
	for _, arg := range args {
		w.Bulk(arg)
	}
	return w.Buffer
}

// servePeer answers another node.
func (e *Engine) servePeer(request []byte) ([]byte, error) {
	if <-e.nodeOpen; e.node == nil || len(request) == 0 {
		return nil, errors.New("the node did not start, or the request is empty")
	}
	s := &Session{engine: e, client: peerClient{}, tx: e.store.NewTx(), authenticated: true, peer: true}
	defer s.Close()
	if request[0] == peerCommand {
		in := resp.NewReader(bytes.Clone(request))
		s.Run(&in, math.MaxInt)
		return s.out.Buffer, nil
	}
	return s.answerInquiry(request[1:])
}

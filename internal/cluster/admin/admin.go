// Package admin creates and changes a cluster from outside, as a client of its
// nodes. Each step waits until the cluster shows its result.
package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const poll = 50 * time.Millisecond

// Admin reaches every node with the same password and certificates.
type Admin struct {
	// Server's address is that of any node.
	Server *remote.Options
	Report io.Writer
}

func (a *Admin) do(ctx context.Context, address string, args ...string) (remote.Reply, error) {
	conn, err := remote.Dial(ctx, a.Server.At(address))
	if err != nil {
		return remote.Reply{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	reply, err := conn.Do(args...)
	if err != nil && address != "" {
		err = fmt.Errorf("%s: %w", address, err)
	}
	return reply, err
}

// view asks the node at an address, or with none the Server, what it sees.
func (a *Admin) view(ctx context.Context, address string) (*cluster.View, error) {
	reply, err := a.do(ctx, address, "CLUSTER", "VIEW")
	switch refusal, _ := errors.AsType[remote.Error](err); refusal.Code() {
	case "NOAUTH":
		return nil, fmt.Errorf("%w Set SKETCHDB_REQUIREPASS, or give --password", err)
	case "ERR":
		return nil, fmt.Errorf("a node must be SketchDB, started with --cluster-enabled yes: %w", err)
	}
	if err != nil {
		return nil, err
	}
	v := new(cluster.View)
	return v, json.Unmarshal(reply.Bytes, v)
}

func (a *Admin) joinedView(ctx context.Context) (*cluster.View, error) {
	v, err := a.view(ctx, "")
	if err == nil && v.Cluster == "" {
		err = cluster.ErrNotJoined
	}
	return v, err
}

// until repeats a check until it passes. It gives up with the check's last
// complaint once that has stood unchanged for the Server's timeout.
func (a *Admin) until(ctx context.Context, check func() error) error {
	var last string
	var since time.Time
	for {
		err := check()
		switch {
		case err == nil:
			return nil
		case err.Error() != last:
			last, since = err.Error(), time.Now()
		case a.Server.Timeout > 0 && time.Since(since) > a.Server.Timeout:
			return fmt.Errorf("after %v: %w", a.Server.Timeout, err)
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("%w, while: %w", context.Cause(ctx), err)
		case <-time.After(poll):
		}
	}
}

// awaitLeaders waits until each of the nodes knows every shard's leader.
func (a *Admin) awaitLeaders(ctx context.Context, addresses []string) error {
	for _, address := range addresses {
		err := a.until(ctx, func() error {
			v, err := a.view(ctx, address)
			if err != nil {
				return err
			}
			return checkLeaders(v)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func checkLeaders(v *cluster.View) (err error) {
	if v.Cluster == "" {
		return fmt.Errorf("%s is in no cluster", v.Address)
	}
	for i := range v.Shards {
		if v.Shards[i].Leader() == nil {
			err = errors.Join(err, fmt.Errorf("%s %w", v.Name(i), v.Shards[i].NoLeader()))
		}
	}
	return err
}

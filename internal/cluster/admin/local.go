package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster"
)

const (
	trialFile = "cluster.json"
	maxTrial  = 100
)

// Trial is a cluster on one machine, with a process for each node.
type Trial struct {
	Shards   int    `json:"shards"`
	PerShard int    `json:"nodes-per-shard"`
	Port     int    `json:"port"` // of the first node
	Secret   string `json:"secret"`

	Dir  string `json:"-"`
	HTTP string `json:"-"` // for the first node's dashboard
}

// Run starts the nodes, makes them a cluster if the directory is new, and stops
// them when ctx ends. A node that is killed meanwhile stays down.
func (a *Admin) Run(ctx context.Context, t Trial) error {
	if o := a.Server; o.TLS || o.CACert != "" || o.Cert != "" || o.KeyFile != "" {
		return errors.New("a trial cluster has no TLS; start nodes with --tls-cluster yes, and join them with sketchdb cluster create")
	}
	if err := t.prepare(); err != nil {
		return err
	}
	var running sync.WaitGroup
	defer running.Wait()
	nodes, stop := context.WithCancel(ctx)
	defer stop()
	starting, fail := context.WithCancelCause(nodes)
	defer fail(nil)

	var addresses []string
	for i := range t.Shards * t.PerShard {
		address := net.JoinHostPort("127.0.0.1", strconv.Itoa(t.Port+i))
		node, log, err := t.start(nodes, i, a.Server.Password)
		if err != nil {
			return err
		}
		running.Go(func() {
			if _ = node.Wait(); nodes.Err() == nil {
				ended := fmt.Errorf("node %s has ended (%s); see %s", address, node.ProcessState, log)
				fmt.Fprintln(a.Report, ended)
				fail(ended)
			}
		})
		fmt.Fprintf(a.Report, "Started %s as process %d\n", address, node.Process.Pid)
		addresses = append(addresses, address)
	}
	a.Server = a.Server.At(addresses[0])
	if err := a.assemble(starting, addresses, t.PerShard); err != nil {
		return cmp.Or(context.Cause(starting), err)
	}
	fmt.Fprintf(a.Report, "The cluster is ready: try redis-cli -c -p %d. Interrupt to stop it.\n", t.Port)
	<-nodes.Done()
	return nil
}

func (a *Admin) assemble(ctx context.Context, addresses []string, perShard int) error {
	joined := false
	for _, address := range addresses {
		err := a.until(ctx, func() error {
			v, err := a.view(ctx, address)
			joined = joined || err == nil && v.Cluster != ""
			return err
		})
		if err != nil {
			return err
		}
	}
	if !joined {
		if err := a.Create(ctx, addresses, perShard); err != nil {
			return err
		}
	}
	if err := a.awaitLeaders(ctx, addresses); err != nil {
		return err
	}
	return a.Status(ctx)
}

// prepare checks the trial against the one in its directory, or puts it there.
func (t *Trial) prepare() error {
	nodes := min(t.Shards, maxTrial+1) * t.PerShard
	if t.Shards < 1 || nodes > maxTrial {
		return fmt.Errorf("a trial cluster has from 1 shard to %d nodes", maxTrial)
	}
	if err := checkShape(nodes, t.PerShard); err != nil {
		return err
	}
	if last := 65536 - cluster.BusOffset - nodes; t.Port < 1 || t.Port > last {
		return fmt.Errorf("--port must be from 1 to %d, as each node also listens %d above its own", last, cluster.BusOffset)
	}
	// Whatever else answers at these ports must not be taken for a node.
	for i := range 2 * nodes {
		l, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(t.Port+i/2+i%2*cluster.BusOffset)))
		if err != nil {
			return fmt.Errorf("%w; choose another --port", err)
		}
		l.Close()
	}
	path := filepath.Join(t.Dir, trialFile)
	encoded, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		t.Secret = rand.Text()
		if encoded, err = json.Marshal(t); err == nil {
			err = os.MkdirAll(t.Dir, 0o700)
		}
		if err == nil {
			err = os.WriteFile(path, encoded, 0o600)
		}
		return err
	}
	var old Trial
	if err = errors.Join(err, json.Unmarshal(encoded, &old)); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if old.Shards != t.Shards || old.PerShard != t.PerShard || old.Port != t.Port {
		return fmt.Errorf("%s holds a cluster of --shards %d --nodes-per-shard %d --port %d; give those, or another --dir", t.Dir, old.Shards, old.PerShard, old.Port)
	}
	t.Secret = old.Secret
	return nil
}

func (t *Trial) start(ctx context.Context, i int, password string) (node *exec.Cmd, logPath string, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, "", err
	}
	port := strconv.Itoa(t.Port + i)
	logPath = filepath.Join(t.Dir, port+".log")
	log, err := os.OpenFile(logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, "", err
	}
	defer log.Close()
	http := ""
	if i == 0 {
		http = t.HTTP
	}
	node = exec.CommandContext(ctx, self, "--cluster-enabled", "yes", "--bind", "127.0.0.1", "--port", port, "--dir", filepath.Join(t.Dir, port), "--http", http)
	node.Env = append(os.Environ(), "SKETCHDB_CLUSTER_SECRET="+t.Secret)
	if password != "" {
		node.Env = append(node.Env, "SKETCHDB_REQUIREPASS="+password)
	}
	node.Stdout, node.Stderr, node.SysProcAttr = log, log, nodeAttr()
	node.Cancel = func() error { return node.Process.Signal(syscall.SIGTERM) }
	node.WaitDelay = time.Minute
	return node, logPath, node.Start()
}

// Package commands is the command table and its handlers. It knows no sockets: a
// Session runs the commands in a reader as one batch, waits until what they wrote
// or saw is safe, and leaves replies in a buffer. The Engine owns the store, and
// the data directory or the cluster node; a Session belongs to one goroutine at a
// time.
//
// A command is declared once, and dispatch, locking and COMMAND all follow from
// its entry. A handler runs with the shards of its keys locked. Its arguments
// are borrowed from the connection's buffer and valid only until it returns.
// If it returns an error, that is the reply, and it must have changed nothing.
package commands

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/process"
	"github.com/sketchdb/sketchdb/persistence"
	"github.com/sketchdb/sketchdb/store"
)

// sweepInterval is how often expired keys are removed.
const sweepInterval = 100 * time.Millisecond

// Engine is what all sessions share. Any goroutine may use it.
type Engine struct {
	store     *store.Store
	disk      *persistence.Disk // nil if nothing is kept
	node      *cluster.Node     // takes its place in a cluster
	nodeOpen  chan struct{}     // closed once node is set
	nodeSaved atomic.Int64      // Unix time of the last snapshot that a client asked of it
	settings  *config.Live
	log       *slog.Logger

	started    time.Time
	runID      string
	baseMemory int64 // the heap before any data
	stats      stats
	broker     broker
	slowLog    slowLog
	script     atomic.Pointer[scriptRun]
	scripts    scripts
	clients    clients
	httpWarned atomic.Int64 // the Unix minute in which dropHTTP last logged

	stopping atomic.Bool     // writes must wait for shutdown's outcome
	shutdown sync.Mutex      // held while that is unknown
	alive    context.Context // until a shutdown has succeeded
	finish   context.CancelFunc
	chores   sync.WaitGroup
}

// Open loads the data directory, if the settings use one, and starts the
// background work. The caller must Close the engine.
func Open(settings *config.Live, log *slog.Logger) (*Engine, error) {
	id := make([]byte, 20)
	rand.Read(id)
	e := &Engine{
		store:    store.New(),
		settings: settings,
		log:      log,
		started:  time.Now(),
		runID:    hex.EncodeToString(id),
	}
	e.alive, e.finish = context.WithCancel(context.Background())
	e.stats.commands = make([]commandStats, len(allCommands))
	e.clients.byID = map[int64]*Session{}
	e.store.CountFrequency(countsFrequency(settings.Get()))
	e.baseMemory = process.Heap()
	e.chores.Go(func() { process.PaceCollector(e.store.UsedMemory, e.alive.Done()) })
	var err error
	if settings.Get().Cluster.Enabled {
		e.nodeOpen = make(chan struct{})
		err = e.openNode()
	} else if settings.Get().Persistent() {
		err = e.openDisk()
	}
	if err != nil {
		e.finish()
		return nil, err
	}
	e.chores.Go(e.doChores)
	return e, nil
}

func (e *Engine) doChores() {
	tx := e.store.NewTx()
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-e.alive.Done():
			return
		case now := <-ticker.C:
			e.store.Sweep(now.UnixMilli())
			for settings := e.settings.Get(); e.overLimit(settings) && e.evict(tx, settings) && time.Since(now) < sweepInterval/2; {
			}
			e.stats.sample(now, e.usedMemory())
			e.clients.closeIdle(now, e.settings.Get().Timeout)
		}
	}
}

// CountRejection records that a client was turned away.
func (e *Engine) CountRejection() { e.stats.rejections.Add(1) }

// Done is closed once a shutdown has succeeded.
func (e *Engine) Done() <-chan struct{} { return e.alive.Done() }

// Close releases the data directory, without saving. Every session must have
// been closed.
func (e *Engine) Close() error {
	_ = e.stop(false) // only saving can fail
	e.chores.Wait()
	if e.node != nil {
		return e.node.Close()
	}
	if e.disk == nil {
		return nil
	}
	return e.disk.Close()
}

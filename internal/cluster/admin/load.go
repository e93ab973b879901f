package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/hashslot"
	"github.com/sketchdb/sketchdb/internal/progress"
	"github.com/sketchdb/sketchdb/internal/rdb"
	"github.com/sketchdb/sketchdb/internal/remote"
	"github.com/sketchdb/sketchdb/persistence"
	"github.com/sketchdb/sketchdb/store"
)

const (
	// pieceSize bounds a pipeline, and so a Raft entry. A larger payload goes in
	// pieces, to a hash that expires if the load is abandoned.
	pieceSize    = 2 << 20
	pieceSeconds = "3600"
)

// Backup says what to load.
type Backup struct {
	Path string
	// DB is the database to take, or -1 if the backup must have only database 0.
	DB      int
	Replace bool
}

func (b Backup) each(ctx context.Context, f func(store.DumpedKey) error) error {
	file, err := os.Open(b.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	layer, err := persistence.OpenBackup(file)
	if err != nil {
		return err
	}
	return store.DumpLayer(layer, func(k store.DumpedKey) error {
		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case b.DB < 0 && k.DB != 0:
			return fmt.Errorf("it has keys in database %d, and a cluster has only database 0; choose the one to load with --db", k.DB)
		case k.DB != max(b.DB, 0):
			return nil
		}
		return f(k)
	})
}

// Load writes a backup's keys to the cluster, having checked the whole file.
func (a *Admin) Load(ctx context.Context, b Backup, bar io.Writer) error {
	if b.DB < -1 || b.DB >= store.Databases {
		return fmt.Errorf("--db must be from 0 to %d", store.Databases-1)
	}
	if _, err := os.Stat(b.Path); err != nil {
		return err
	}
	router, err := remote.Route(ctx, a.Server)
	if err != nil {
		return err
	}
	defer router.Close()
	for _, leader := range router.Leaders() {
		keys, err := (&Admin{Server: leader.Options}).do(ctx, "", "DBSIZE")
		if err != nil {
			return leader.Blame(err)
		}
		if keys.Int > 0 && !b.Replace {
			return errors.New("the cluster is not empty; --replace overwrites the keys that the backup also has")
		}
	}
	var keys int64
	if err := b.each(ctx, func(store.DumpedKey) error { keys++; return nil }); err != nil {
		return err
	}
	if keys == 0 && b.DB >= 0 {
		return fmt.Errorf("it has no keys in database %d", b.DB)
	}
	l := loader{router: router, bar: progress.New(bar, "keys", keys)}
	if err = b.each(ctx, l.load); err == nil {
		err = l.flush()
	}
	if l.bar.Clear(); err != nil {
		return fmt.Errorf("%w; some keys may be loaded, so run it again with --replace", err)
	}
	fmt.Fprintf(a.Report, "Loaded %s; keys: %d\n", b.Path, keys)
	return nil
}

type loader struct {
	router *remote.Router
	bar    *progress.Bar
	sent   []string // the key of each command whose reply is due
	bytes  int
}

func (l *loader) load(k store.DumpedKey) error {
	defer l.bar.Add(1)
	var payload []byte
	if k.IsString {
		payload = rdb.EncodeString(k.Value)
	} else {
		payload = rdb.Seal(append([]byte{rdb.TypeSketchDB}, k.Value...))
	}
	expiry := strconv.FormatInt(k.Expiry, 10)
	if len(payload) <= pieceSize {
		return l.send(k.Key, "RESTORE", k.Key, expiry, string(payload), "REPLACE", "ABSTTL")
	}
	hash, pieces := hashslot.Tag(k.Key)+"sketchdb-load", 0
	for piece := range slices.Chunk(payload, pieceSize) {
		if err := l.step(k.Key, "HSET", hash, strconv.Itoa(pieces), string(piece)); err != nil {
			return err
		}
		if err := l.step(k.Key, "EXPIRE", hash, pieceSeconds); err != nil {
			return err
		}
		pieces++
	}
	if err := l.step(k.Key, "RESTOREPIECES", k.Key, hash, expiry, strconv.Itoa(pieces), "REPLACE", "ABSTTL"); err != nil {
		return err
	}
	return l.step(k.Key, "DEL", hash)
}

func (l *loader) send(key string, args ...string) error {
	l.router.Send(key, args...)
	l.sent = append(l.sent, key)
	for _, arg := range args {
		l.bytes += len(arg)
	}
	if l.bytes < pieceSize {
		return nil
	}
	return l.flush()
}

// step is send for a command that later ones depend on.
func (l *loader) step(key string, args ...string) error {
	if err := l.send(key, args...); err != nil {
		return err
	}
	return l.flush()
}

func (l *loader) flush() error {
	sent := l.sent
	l.sent, l.bytes = nil, 0
	for _, key := range sent {
		if _, err := l.router.Receive(); err != nil {
			return fmt.Errorf("key %.100q: %w", key, err)
		}
	}
	return nil
}

package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"time"

	"github.com/sketchdb/sketchdb/internal/remote"
	"github.com/sketchdb/sketchdb/persistence"
	"github.com/sketchdb/sketchdb/store"
)

func backup(args []string) error {
	flags := flag.NewFlagSet("sketchdb backup FILE", flag.ContinueOnError)
	server := remote.Flags(flags, time.Minute)
	path, err := parseFile(flags, args)
	if err != nil {
		return err
	}
	ctx, stop := untilInterrupted()
	defer stop()
	size, err := fetchBackup(ctx, server, path)
	if err != nil {
		return fmt.Errorf("cannot back up to %s: %w", path, cmp.Or(context.Cause(ctx), err))
	}
	fmt.Printf("Wrote %d bytes to %s\n", size, path)
	return nil
}

func fetchBackup(ctx context.Context, server *remote.Options, path string) (int64, error) {
	router, err := remote.Route(ctx, server)
	if err != nil {
		return 0, err
	}
	router.Close()
	joined, out := io.Pipe()
	defer joined.Close()
	go func() {
		file := persistence.NewBackupWriter(out)
		var current remote.Leader
		err := store.JoinLayers(file, func(yield func(io.Reader, error) bool) {
			for _, current = range router.Leaders() {
				if !fetchLayer(ctx, current.Options, yield) {
					return
				}
			}
		})
		if err = current.Blame(err); err == nil {
			err = file.Close()
		}
		out.CloseWithError(err)
	}()
	return persistence.SaveBackup(path, joined)
}

// fetchLayer yields the data of one server.
func fetchLayer(ctx context.Context, server *remote.Options, yield func(io.Reader, error) bool) bool {
	conn, err := remote.Dial(ctx, server)
	if err != nil {
		return yield(nil, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if _, err := conn.Do("BACKUP", "START"); err != nil {
		return yield(nil, err)
	}
	return yield(persistence.OpenBackup(&download{conn: conn}))
}

// download reads the backup that its connection has started.
type download struct {
	conn   *remote.Conn
	unread []byte
}

func (d *download) Read(p []byte) (int, error) {
	for len(d.unread) == 0 {
		reply, err := d.conn.Do("BACKUP", "NEXT")
		if err != nil {
			return 0, err
		}
		if reply.Null {
			return 0, io.EOF
		}
		d.unread = reply.Bytes
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}

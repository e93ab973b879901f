package commands_test

import (
	"bufio"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/server"
)

func TestAPanicCostsOnlyItsConnection(t *testing.T) {
	commands.AddCrash()
	dir, err := os.MkdirTemp("", "") // t.TempDir can be too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(dir)
	settings := config.Defaults()
	settings.Port, settings.UnixSocket, settings.Dir = 0, filepath.Join(dir, "s"), dir
	live, log := config.NewLive(settings), slog.New(slog.DiscardHandler)
	engine, err := commands.Open(live, log)
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	srv, err := server.Start(engine, live, log)
	if err != nil {
		t.Fatal(err)
	}
	defer srv.Close()

	for _, step := range [][2]string{{"SET k v", "+OK\r\n"}, {"CRASH k", "EOF"}, {"DEL k", ":1\r\n"}} {
		conn, err := net.Dial("unix", settings.UnixSocket)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, _ = conn.Write([]byte(step[0] + "\r\n"))
		reply, err := bufio.NewReader(conn).ReadString('\n')
		if err != nil {
			reply = err.Error()
		}
		if reply != step[1] {
			t.Fatalf("%s gave %q, want %q", step[0], reply, step[1])
		}
	}
}

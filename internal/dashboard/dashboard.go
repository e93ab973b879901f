// Package dashboard serves HTTP: a read-only page over the windowed keys,
// Prometheus metrics and a health check. The page has no queries of its own. It
// posts ordinary commands, in RESP, and shows each beside its numbers.
package dashboard

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/version"
)

// maxConnections keeps browsers from taking the files that clients and the disk need.
const maxConnections = 128

//go:embed static
var static embed.FS

// Dashboard is a running HTTP server.
type Dashboard struct {
	engine   *commands.Engine
	settings *config.Live
	server   http.Server
}

// Start serves at the address in the settings until Close.
func Start(engine *commands.Engine, settings *config.Live, log *slog.Logger) (*Dashboard, error) {
	files, err := fs.Sub(static, "static")
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", settings.Get().HTTP)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --http", err)
	}
	d := &Dashboard{engine: engine, settings: settings}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /healthz", d.health)
	routes.Handle("GET /", d.guard(http.FileServerFS(files)))
	routes.Handle("GET /api/about", d.guard(http.HandlerFunc(d.about)))
	routes.Handle("POST /api/query", d.guard(http.HandlerFunc(d.query)))
	routes.Handle("GET /metrics", d.guard(d.metrics()))
	d.server = http.Server{
		Handler: routes, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn), MaxHeaderBytes: 64 << 10,
		ReadTimeout: 10 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: time.Minute,
	}
	go func() {
		if err := d.server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
			log.Error("The dashboard has stopped", "error", err)
		}
	}()
	log.Info("The dashboard is ready", "url", "http://"+listener.Addr().String()+"/")
	return d, nil
}

// Close waits a moment for the requests under way.
func (d *Dashboard) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	if d.server.Shutdown(ctx) != nil {
		d.server.Close()
	}
}

// health needs no password, since it tells only that the server is up. The
// listener opens once the data is loaded.
func (d *Dashboard) health(w http.ResponseWriter, _ *http.Request) {
	select {
	case <-d.engine.Done():
		http.Error(w, "shutting down", http.StatusServiceUnavailable)
	default:
		_, _ = io.WriteString(w, "ok\n")
	}
}

func (d *Dashboard) about(w http.ResponseWriter, _ *http.Request) {
	settings := d.settings.Get()
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, `{"version":%q,"demo":%t,"port":%d}`+"\n", version.Own(), settings.Demo, settings.Port)
}

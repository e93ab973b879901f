package main

import (
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/sketchdb/sketchdb/commands"
	"github.com/sketchdb/sketchdb/internal/config"
	"github.com/sketchdb/sketchdb/internal/dashboard"
	"github.com/sketchdb/sketchdb/internal/demo"
	"github.com/sketchdb/sketchdb/internal/inproc"
	"github.com/sketchdb/sketchdb/internal/version"
	"github.com/sketchdb/sketchdb/server"
)

func serve(args []string) error {
	parsed, ignored, err := config.Parse(args, os.LookupEnv)
	if errors.Is(err, config.ErrHelp) {
		return help()
	} else if err != nil {
		return err
	}
	settings := config.NewLive(parsed)
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: settings}))
	log.Info("Starting SketchDB", "version", version.Own(), "pid", os.Getpid())
	if len(ignored) > 0 {
		log.Warn("Ignoring directives that do not apply to SketchDB", "directives", strings.Join(ignored, " "))
	}
	if _, err := os.Stat(filepath.Join(parsed.Dir, "MANIFEST")); err == nil && !parsed.Persistent() && !parsed.Demo {
		log.Warn("Persistence is off, so the data directory is neither loaded nor changed", "dir", parsed.Dir)
	}

	engine, err := commands.Open(settings, log)
	if err != nil {
		return err
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	return errors.Join(serveEngine(engine, settings, log, signals), engine.Close())
}

func serveEngine(engine *commands.Engine, settings *config.Live, log *slog.Logger, signals <-chan os.Signal) error {
	if settings.Get().Demo {
		log.Info("Generating traffic for the demo; nothing is read from disk or saved")
		traffic, err := demo.Start(inproc.ConnectTrusted(engine, settings, "demo"))
		if err != nil {
			return err
		}
		go traffic.Continue(engine.Done())
	}
	if settings.Get().HTTP != "" {
		pages, err := dashboard.Start(engine, settings, log)
		if err != nil {
			return err
		}
		defer pages.Close()
	}
	srv, err := server.Start(engine, settings, log)
	if err != nil {
		return err
	}
	defer srv.Close()
	for {
		select {
		case received := <-signals:
			log.Info("Shutting down", "signal", received.String())
			_ = engine.Shutdown() // a failure is logged, and the server stays up
		case <-engine.Done():
			return nil
		}
	}
}

// Package config holds the server's settings. One table describes them, and
// serves flags, environment variables, --help and CONFIG alike.
package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sketchdb/sketchdb/internal/keep"
)

// Settings is one complete configuration. Once in use it is never changed.
type Settings struct {
	Port           int
	Bind           []string
	UnixSocket     string
	UnixSocketPerm fs.FileMode
	HTTP           string
	HTTPHosts      []string
	Demo           bool
	Cluster        Cluster
	TLS            TLS

	RequirePass   string
	ProtectedMode bool
	MaxClients    int
	Timeout       int // seconds
	MaxArgument   int64
	MaxRequest    int64
	LogLevel      string

	Dir         string
	Save        []SaveRule
	AppendOnly  bool
	AppendFsync string

	databases        int
	MaxMemory        int64
	MaxMemoryPolicy  string
	MaxMemorySamples int

	SlowLogMicros int64
	SlowLogLength int
	BusyMillis    int64

	HLLSparseMaxBytes int64
	WindowBucket      int64 // seconds
	WindowKeep        keep.Policy
}

// TLS describes the encrypted port.
type TLS struct {
	Port                          int
	CertFile, KeyFile, CACertFile string
	AuthClients                   string
}

// Cluster describes a node of a cluster.
type Cluster struct {
	Enabled, TLS                  bool
	Secret                        string
	Port                          int
	AnnounceHost                  string
	AnnouncePort, AnnounceBusPort int
	ElectionMillis                int
}

// Protected reports whether only loopback clients may be served.
func (s *Settings) Protected() bool { return s.ProtectedMode && s.RequirePass == "" }

// Level returns the least severe level to log.
func (s *Settings) Level() slog.Level {
	return map[string]slog.Level{"debug": slog.LevelDebug, "verbose": slog.LevelDebug, "warning": slog.LevelWarn}[s.LogLevel]
}

// SaveRule asks for a snapshot when both this much time has passed and this
// many changes were made since the last one.
type SaveRule struct {
	After   time.Duration
	Changes int64
}

// check is for what no one setting shows.
func (s *Settings) check() error {
	if len(s.WindowKeep) > 0 && s.WindowBucket != 60 && s.WindowBucket != s.WindowKeep[0].Resolution {
		return errors.New("window-keep must start with the resolution of window-bucket")
	}
	return nil
}

// Persistent reports whether the server uses the disk at all.
func (s *Settings) Persistent() bool { return s.AppendOnly || len(s.Save) > 0 }

// Defaults returns the settings of a server started with no flags.
func Defaults() *Settings {
	s := new(Settings)
	for _, o := range options {
		if err := o.value(s).Set(o.initial); err != nil {
			panic("config: default of " + o.name + ": " + err.Error())
		}
	}
	return s
}

func lookup(name string) *option {
	for i := range options {
		if o := &options[i]; strings.EqualFold(o.name, name) || o.alias != "" && strings.EqualFold(o.alias, name) {
			return o
		}
	}
	return nil
}

// Each calls f with the name and value of every setting.
func (s *Settings) Each(f func(name, value string)) {
	for _, o := range options {
		if o.secret {
			continue
		}
		if f(o.name, o.value(s).String()); o.alias != "" {
			f(o.alias, o.value(s).String())
		}
	}
}

// Live holds the settings of a running server, for any goroutine to use.
type Live struct {
	mu      sync.Mutex // orders updates
	current atomic.Pointer[Settings]
}

// NewLive starts from s.
func NewLive(s *Settings) *Live {
	l := new(Live)
	l.current.Store(s)
	return l
}

// Get returns the current settings.
func (l *Live) Get() *Settings { return l.current.Load() }

// Level implements slog.Leveler.
func (l *Live) Level() slog.Level { return l.Get().Level() }

// Set applies names and values in pairs, all or none, with CONFIG SET's errors.
func (l *Live) Set(pairs []string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	next := *l.Get()
	seen := map[*option]bool{}
	for ; len(pairs) >= 2; pairs = pairs[2:] {
		o := lookup(pairs[0])
		var err error
		switch {
		case o == nil:
			return fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%.128s'", pairs[0])
		case !o.live:
			err = errors.New("can't set immutable config")
		case seen[o]:
			err = errors.New("duplicate parameter")
		default:
			seen[o] = true
			err = o.value(&next).Set(pairs[1])
		}
		if err == nil && next.Persistent() && !l.Get().Persistent() {
			err = errors.New("this server was started without a data directory; restart it to turn persistence on")
		}
		if err != nil {
			return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", pairs[0], err)
		}
	}
	if err := next.check(); err != nil {
		return fmt.Errorf("CONFIG SET failed - %w", err)
	}
	l.current.Store(&next)
	return nil
}

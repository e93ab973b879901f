package harness

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Patience bounds every wait for a server. Only a hang should reach it.
const Patience = 60 * time.Second

// NoPersistence holds the flags with which neither server touches the disk.
var NoPersistence = []string{"--save", "", "--appendonly", "no"}

var crashReport = regexp.MustCompile(`WARNING: DATA RACE|panic: |fatal error: |goroutine \d+ \[running\]|REDIS BUG REPORT`)

// Server is a SketchDB or Redis process with a data directory that outlives
// restarts. Each start picks a new port, unless it is a node of a cluster.
type Server struct {
	Port int
	Args []string // flags besides the address and directory, read at each start

	pinned bool
	binary string
	home   string
	dir    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// StartSketchDB builds SketchDB if need be and starts it on an empty directory.
func StartSketchDB(args ...string) (*Server, error) {
	binary, err := Binary()
	if err != nil {
		return nil, err
	}
	return Start(binary, args...)
}

// Start runs a binary that takes redis-server's flags and waits until it answers.
func Start(binary string, args ...string) (*Server, error) {
	s, err := prepare(binary, args)
	if err != nil {
		return nil, err
	}
	if err := s.Start(); err != nil {
		os.RemoveAll(s.home)
		return nil, err
	}
	return s, nil
}

func prepare(binary string, args []string) (*Server, error) {
	home, err := os.MkdirTemp("", "sketchdb-server-")
	if err != nil {
		return nil, err
	}
	s := &Server{Args: args, binary: binary, home: home, dir: filepath.Join(home, "data")}
	if err := os.Mkdir(s.dir, 0o700); err != nil {
		os.RemoveAll(home)
		return nil, err
	}
	return s, nil
}

// Addr returns the address the server listens on.
func (s *Server) Addr() string { return "127.0.0.1:" + strconv.Itoa(s.Port) }

// Dir returns the data directory.
func (s *Server) Dir() string { return s.dir }

// PID returns the process id of the latest start.
func (s *Server) PID() int { return s.cmd.Process.Pid }

func (s *Server) logPath() string { return filepath.Join(s.home, "log") }

// Log returns what the server has printed over all its starts.
func (s *Server) Log() string {
	text, err := os.ReadFile(s.logPath())
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// Start starts a stopped server again on the same directory.
func (s *Server) Start() error {
	for attempt := 1; ; attempt++ {
		seen := len(s.Log())
		err := s.launch()
		if err == nil {
			return nil
		}
		// The port was free when picked, but anyone may take it before the server binds.
		log := s.Log()
		if attempt == 5 || !strings.Contains(strings.ToLower(log[min(seen, len(log)):]), "already in use") {
			return fmt.Errorf("starting %s: %w\n%s", filepath.Base(s.binary), err, log)
		}
	}
}

// FreePort returns a loopback port that was free a moment ago.
func FreePort() (int, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	defer l.Close()
	return l.Addr().(*net.TCPAddr).Port, nil
}

// Spawn starts a stopped server without waiting for it to answer.
func (s *Server) Spawn() (err error) {
	if !s.pinned {
		if s.Port, err = FreePort(); err != nil {
			return err
		}
	}
	log, err := os.OpenFile(s.logPath(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd := exec.Command(s.binary, append([]string{"--bind", "127.0.0.1", "--port", strconv.Itoa(s.Port), "--dir", s.Dir()}, s.Args...)...)
	cmd.Stdout, cmd.Stderr, cmd.Env, cmd.SysProcAttr = log, log, childEnv(), childAttr()
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	s.cmd, s.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // the outcome is read from ProcessState
		close(exited)
	}()
	return nil
}

func (s *Server) launch() error {
	if err := s.Spawn(); err != nil {
		return err
	}
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); {
		select {
		case <-s.exited:
			return errors.New(s.cmd.ProcessState.String())
		case <-time.After(5 * time.Millisecond):
		}
		if s.ready() {
			return nil
		}
	}
	s.Kill()
	return fmt.Errorf("no answer within %v", Patience)
}

// childEnv drops SKETCHDB_* variables, which the server would read as settings,
// and the second that the race detector sleeps at exit.
func childEnv() []string {
	env := []string{"GORACE=atexit_sleep_ms=0"}
	for _, v := range os.Environ() {
		if !strings.HasPrefix(v, "SKETCHDB_") {
			env = append(env, v)
		}
	}
	return env
}

// ready checks the process id too, in case another server won the port.
func (s *Server) ready() bool {
	info, err := s.info("default")
	return err == nil && info["process_id"] == strconv.Itoa(s.PID()) && info["loading"] != "1"
}

func (s *Server) info(section string) (map[string]string, error) {
	c, err := Dial(s.Addr())
	if err != nil {
		return nil, err
	}
	defer c.Close()
	if i := slices.Index(s.Args, "--requirepass"); i >= 0 {
		c.Queue("AUTH", s.Args[i+1])
	}
	return c.Info(section)
}

// Wait waits for the server to exit, and fails unless its status is 0.
func (s *Server) Wait() error {
	select {
	case <-s.exited:
	case <-time.After(Patience):
		s.Kill()
		return fmt.Errorf("server still running after %v\n%s", Patience, s.Log())
	}
	if !s.cmd.ProcessState.Success() {
		return fmt.Errorf("server ended with %v\n%s", s.cmd.ProcessState, s.Log())
	}
	return nil
}

// Stop sends SIGTERM and waits for a clean exit.
func (s *Server) Stop() error {
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		return fmt.Errorf("stopping the server: %w\n%s", err, s.Log())
	}
	return s.Wait()
}

// Kill ends the server as a crash would.
func (s *Server) Kill() {
	if s.cmd == nil {
		return
	}
	_ = s.cmd.Process.Kill() // fails only if it has already exited
	<-s.exited
}

// Restart stops the server cleanly and starts it again.
func (s *Server) Restart() error {
	if err := s.Stop(); err != nil {
		return err
	}
	return s.Start()
}

// Close kills the server and deletes its files. It fails if the server ever
// logged a data race or a panic.
func (s *Server) Close() error {
	s.Kill()
	defer os.RemoveAll(s.home)
	if log := s.Log(); crashReport.MatchString(log) {
		return fmt.Errorf("the server logged a data race or a crash:\n%s", log)
	}
	return nil
}

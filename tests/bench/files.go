package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

var (
	countLog = row{"count-log", "`sketchdb count` of a 1 GB access log (100 MB if `-quick`), against `cut`, `sort -u` and `wc -l` in Redis's column",
		atLeast(3, 3), withLog(countAgainstSort)}
	countRSS  = row{"count-rss", "Peak resident memory of the same with `--step 1h`", target{100, 100, true, " MB"}, withLog(countMemory)}
	importLog = row{"import-log", "`sketchdb import` of the same log, journal on", target{1, 1, false, " M/s"}, withLog(importRate)}
)

// accessLog is a generated file in Apache's combined format.
type accessLog struct {
	path, lastLine  string
	lines, visitors int
}

func withLog(measure func(*bench, accessLog) (result, error)) func(*bench) (result, error) {
	return func(b *bench) (result, error) {
		file, err := os.CreateTemp("", "sketchdb-bench-*.log")
		if err != nil {
			return result{}, err
		}
		defer os.Remove(file.Name())
		size := 1000 * megabyte
		if b.runs == 1 {
			size /= 10
		}
		log, err := writeLog(file, int(size))
		if err = errors.Join(err, file.Sync(), file.Close(), b.close()); err != nil {
			return result{}, err
		}
		return measure(b, log)
	}
}

// writeLog makes 20 requests a second from a million addresses. As in a real
// log, a line may be stamped a little before the one above it.
func writeLog(file *os.File, size int) (accessLog, error) {
	const addresses = 1_000_000
	agents := []string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36",
		"Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
		"curl/8.5.0",
	}
	log, seen := accessLog{path: file.Name()}, make([]bool, addresses)
	random, out := rand.New(rand.NewPCG(1, 2)), bufio.NewWriterSize(file, 1<<20)
	for ; size > 0; log.lines++ {
		id := random.IntN(addresses)
		if !seen[id] {
			seen[id] = true
			log.visitors++
		}
		at := time.Unix(int64(firstMinute*60+log.lines/20-random.IntN(3)), 0).UTC()
		log.lastLine = fmt.Sprintf("10.%d.%d.%d - - [%s] \"GET /articles/%d HTTP/1.1\" 200 %d \"https://example.com/\" \"%s\"\n",
			id>>16, id>>8&255, id&255, at.Format("02/Jan/2006:15:04:05 -0700"), random.IntN(5000), random.IntN(100_000), agents[id%len(agents)])
		n, err := out.WriteString(log.lastLine)
		if err != nil {
			return log, err
		}
		size -= n
	}
	return log, out.Flush()
}

// checkCount allows four standard errors.
func (l accessLog) checkCount(text string) error {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || math.Abs(n/float64(l.visitors)-1) > 0.033 {
		return fmt.Errorf("counted %q of %d visitors", text, l.visitors)
	}
	return nil
}

// toolRun is one run of a program to its end.
type toolRun struct {
	seconds  float64
	lastWord string // of its output
}

func runProgram(path string, args ...string) (toolRun, error) {
	var stderr strings.Builder
	cmd := exec.Command(path, args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "LC_ALL=C"), &stderr
	began := time.Now()
	out, err := cmd.Output()
	words := strings.Fields(string(out))
	if err != nil || len(words) == 0 {
		return toolRun{}, errors.Join(fmt.Errorf("%v printed %q and %q", args, out, stderr.String()), err)
	}
	return toolRun{time.Since(began).Seconds(), words[len(words)-1]}, nil
}

func runTool(args ...string) (toolRun, error) {
	binary, err := harness.Binary()
	if err != nil {
		return toolRun{}, err
	}
	return runProgram(binary, args...)
}

func countAgainstSort(b *bench, log accessLog) (result, error) {
	var runs []result
	for range b.runs {
		ours, err := runTool("count", log.path)
		if err != nil {
			return result{}, err
		}
		theirs, err := runProgram("sh", "-c", `cut -d ' ' -f 1 "$0" | sort -u | wc -l`, log.path)
		if err = errors.Join(err, log.checkCount(ours.lastWord), log.checkCount(theirs.lastWord)); err != nil {
			return result{}, err
		}
		runs = append(runs, result{figure(ours.seconds) + " s", figure(theirs.seconds) + " s", theirs.seconds / ours.seconds})
	}
	return median(runs, func(r result) float64 { return r.ratio }), nil
}

// countMemory reads the peak from /proc once count has taken the whole log, and
// waits on its standard input. The peak in a child's rusage would not do: Linux
// starts it at that of the parent, which other rows make large.
func countMemory(_ *bench, log accessLog) (result, error) {
	binary, err := harness.Binary()
	if err != nil {
		return result{}, err
	}
	cmd := exec.Command(binary, "count", log.path, "-", "--step", "1h")
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return result{}, err
	}
	// This is more than a pipe holds, so the write ends only after the log has.
	_, err = stdin.Write([]byte(strings.Repeat(log.lastLine, 10_000)))
	status, readErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	_, scanErr := fmt.Sscan(peak, &kib)
	mb := kib * 1024 / megabyte
	return result{ours: figure(mb) + " MB", ratio: mb}, errors.Join(err, readErr, scanErr, stdin.Close(), cmd.Wait())
}

func importRate(b *bench, log accessLog) (result, error) {
	var runs []result
	for range b.runs {
		err := b.close()
		if err == nil {
			b.ours, err = newSide(harness.StartSketchDB())
		}
		if err != nil {
			return result{}, err
		}
		run, err := runTool("import", log.path, "--key", "site", "--addr", b.ours.server.Addr())
		if err != nil {
			return result{}, err
		}
		reply, err := b.ours.Do("PFCOUNT", "site")
		if err = errors.Join(err, log.checkCount(reply.Text)); err != nil {
			return result{}, err
		}
		rate := float64(log.lines) / run.seconds
		runs = append(runs, result{ours: figure(rate) + " events/s", ratio: rate / 1e6})
	}
	return median(runs, func(r result) float64 { return r.ratio }), b.close()
}

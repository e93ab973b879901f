package commands

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/internal/process"
	"github.com/sketchdb/sketchdb/internal/version"
	"github.com/sketchdb/sketchdb/store"
)

// report is the text of INFO.
type report struct{ strings.Builder }

func (r *report) field(name string, value any) {
	switch v := value.(type) {
	case bool:
		value = map[bool]int{true: 1}[v]
	case string:
		value = strings.NewReplacer("\r", " ", "\n", " ").Replace(v)
	}
	fmt.Fprintf(r, "%s:%v\r\n", name, value)
}

// bytes adds a size twice, the second time for people.
func (r *report) bytes(name string, n int64) {
	r.field(name, n)
	human, size := fmt.Sprintf("%dB", n), float64(n)
	for _, unit := range "KMGT" {
		if size /= 1024; size >= 1 {
			human = fmt.Sprintf("%.2f%c", size, unit)
		}
	}
	r.field(name+"_human", human)
}

var infoSections = []struct {
	title string
	extra bool // not among the default sections
	write func(*Session, *report)
}{
	{"Server", false, infoServer},
	{"Clients", false, infoClients},
	{"Memory", false, infoMemory},
	{"Persistence", false, infoPersistence},
	{"Stats", false, infoStats},
	{"Replication", false, infoReplication},
	{"CPU", false, infoCPU},
	{"Modules", false, func(*Session, *report) {}},
	{"Commandstats", true, infoCommands},
	{"Errorstats", false, infoErrors},
	{"Cluster", false, func(s *Session, r *report) { r.field("cluster_enabled", s.engine.node != nil) }},
	{"Keyspace", false, infoKeyspace},
}

func info(s *Session, args [][]byte) error {
	asked := func(name string) bool {
		return slices.ContainsFunc(args[1:], func(arg []byte) bool { return is(arg, name) })
	}
	all, defaults := asked("all") || asked("everything"), len(args) == 1 || asked("default")
	s.tally.flush(&s.engine.stats)
	var r report
	for _, section := range infoSections {
		if all || defaults && !section.extra || asked(strings.ToLower(section.title)) {
			if r.Len() > 0 {
				r.WriteString("\r\n")
			}
			r.WriteString("# " + section.title + "\r\n")
			section.write(s, &r)
		}
	}
	s.out.Text(r.String())
	return nil
}

func infoServer(s *Session, r *report) {
	uptime := int64(time.Since(s.engine.started).Seconds())
	r.field("redis_version", version.Redis)
	r.field("sketchdb_version", version.Own())
	r.field("redis_mode", s.engine.mode())
	r.field("os", runtime.GOOS+" "+runtime.GOARCH)
	r.field("arch_bits", strconv.IntSize)
	r.field("go_version", runtime.Version())
	r.field("goroutines", runtime.NumGoroutine())
	r.field("process_id", os.Getpid())
	r.field("run_id", s.engine.runID)
	r.field("tcp_port", s.settings.Port)
	r.field("server_time_usec", time.Now().UnixMicro())
	r.field("uptime_in_seconds", uptime)
	r.field("uptime_in_days", uptime/86400)
}

func infoClients(s *Session, r *report) {
	r.field("connected_clients", s.engine.clients.count())
	r.field("maxclients", s.settings.MaxClients)
	r.field("blocked_clients", 0)
	r.field("tracking_clients", 0)
}

func infoMemory(s *Session, r *report) {
	used, resident := s.engine.usedMemory(), process.Resident()
	stats := &s.engine.stats
	stats.sample(time.Now(), used)
	stats.mu.Lock()
	defer stats.mu.Unlock()
	r.bytes("used_memory", used)
	r.bytes("used_memory_rss", resident)
	r.bytes("used_memory_peak", stats.peakMemory)
	r.field("used_memory_startup", s.engine.baseMemory)
	r.field("used_memory_overhead", s.engine.baseMemory)
	r.field("used_memory_dataset", used-s.engine.baseMemory)
	r.bytes("maxmemory", s.settings.MaxMemory)
	r.field("maxmemory_policy", s.settings.MaxMemoryPolicy)
	r.field("mem_fragmentation_ratio", fmt.Sprintf("%.2f", float64(resident)/float64(used)))
	r.field("mem_fragmentation_bytes", resident-used)
	r.field("mem_allocator", "go")
	r.field("lazyfree_pending_objects", 0)
}

func statusWord(err error) string {
	if err != nil {
		return "err"
	}
	return "ok"
}

func infoPersistence(s *Session, r *report) {
	status := s.engine.diskStatus()
	r.field("loading", false)
	r.field("async_loading", false)
	r.field("rdb_changes_since_last_save", s.tx.Counts().Unsaved)
	r.field("rdb_bgsave_in_progress", status.Saving)
	r.field("rdb_last_save_time", status.LastSave.Unix())
	r.field("rdb_last_bgsave_status", statusWord(status.LastError))
	r.field("rdb_last_bgsave_time_sec", int64(status.LastDuration.Seconds()))
	r.field("rdb_saves", status.Saves)
	r.field("aof_enabled", s.settings.AppendOnly)
	r.field("aof_rewrite_in_progress", false)
	r.field("aof_rewrite_scheduled", false)
	r.field("aof_last_write_status", statusWord(status.JournalError))
	r.field("aof_current_size", status.JournalBytes)
	r.field("snapshot_last_bytes", status.LastBytes)
	r.field("snapshot_disk_bytes", status.DiskBytes)
}

func infoStats(s *Session, r *report) {
	counts, stats := s.tx.Counts(), &s.engine.stats
	stats.mu.Lock()
	defer stats.mu.Unlock()
	r.field("total_connections_received", stats.connections.Load())
	r.field("total_commands_processed", stats.totalCalls())
	r.field("instantaneous_ops_per_sec", stats.rate)
	r.field("rejected_connections", stats.rejections.Load())
	r.field("expired_keys", counts.Expired-stats.base.Expired)
	r.field("evicted_keys", counts.Evicted-stats.base.Evicted)
	r.field("keyspace_hits", counts.Hits-stats.base.Hits)
	r.field("keyspace_misses", counts.Misses-stats.base.Misses)
	r.field("pubsub_channels", len(s.engine.broker.census(channelTopic)))
	r.field("pubsub_patterns", len(s.engine.broker.census(patternTopic)))
	r.field("pubsubshard_channels", len(s.engine.broker.census(shardTopic)))
	r.field("latest_fork_usec", 0)
	r.field("total_forks", 0)
	r.field("total_error_replies", stats.errorTotal)
	r.field("total_allocations", process.Allocations())
}

func infoCPU(_ *Session, r *report) {
	user, system := process.CPU()
	r.field("used_cpu_sys", fmt.Sprintf("%.6f", system.Seconds()))
	r.field("used_cpu_user", fmt.Sprintf("%.6f", user.Seconds()))
}

func infoCommands(s *Session, r *report) {
	for _, c := range allCommands {
		stats := &s.engine.stats.commands[c.id]
		calls, rejected, nanoseconds := stats.calls.Load(), stats.rejected.Load(), stats.nanoseconds.Load()
		if calls+rejected > 0 {
			r.field("cmdstat_"+c.name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
				calls, nanoseconds/1000, float64(nanoseconds)/1000/float64(max(calls, 1)), rejected, stats.failed.Load()))
		}
	}
}

func infoErrors(s *Session, r *report) {
	stats := &s.engine.stats
	stats.mu.Lock()
	defer stats.mu.Unlock()
	for _, code := range slices.Sorted(maps.Keys(stats.errors)) {
		r.field("errorstat_"+code, fmt.Sprintf("count=%d", stats.errors[code]))
	}
}

func infoKeyspace(s *Session, r *report) {
	for db := range store.Databases {
		if c := s.tx.Census(db); c.Keys > 0 {
			r.field(fmt.Sprintf("db%d", db), fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", c.Keys, c.Expiring, c.MeanTTL))
		}
	}
}

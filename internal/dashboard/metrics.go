package dashboard

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sketchdb/sketchdb/internal/inproc"
)

// series is one metric, read from a field of INFO.
type series struct {
	name, help string
	label      string  // of the field's own name, for a family of fields
	scale      float64 // 0 for 1
}

// plainSeries are by field.
var plainSeries = map[string]series{
	"uptime_in_seconds":           {name: "uptime_seconds", help: "Time since the server started."},
	"connected_clients":           {name: "connected_clients", help: "Clients connected now."},
	"total_connections_received":  {name: "connections_total", help: "Connections accepted."},
	"rejected_connections":        {name: "rejected_connections_total", help: "Connections turned away."},
	"used_memory":                 {name: "memory_used_bytes", help: "Memory that keys and values take."},
	"maxmemory":                   {name: "memory_max_bytes", help: "The maxmemory setting; 0 for no limit."},
	"expired_keys":                {name: "expired_keys_total", help: "Keys that expired."},
	"evicted_keys":                {name: "evicted_keys_total", help: "Keys evicted for maxmemory."},
	"keyspace_hits":               {name: "keyspace_hits_total", help: "Reads that found their key."},
	"keyspace_misses":             {name: "keyspace_misses_total", help: "Reads that did not."},
	"rdb_changes_since_last_save": {name: "unsaved_changes", help: "Changes that no snapshot holds."},
	"rdb_last_save_time":          {name: "snapshot_timestamp_seconds", help: "When the last snapshot ended."},
	"rdb_last_bgsave_status":      {name: "snapshot_ok", help: "Whether the last snapshot succeeded."},
	"snapshot_disk_bytes":         {name: "snapshot_bytes", help: "Size of the snapshot on disk."},
	"aof_last_write_status":       {name: "journal_ok", help: "Whether the journal takes writes."},
	"aof_current_size":            {name: "journal_bytes", help: "Size of the journal."},
}

// familySeries are by a field's prefix and the name of one of its parts, as in
// cmdstat_get:calls=1,usec=2.
var familySeries = map[[2]string]series{
	{"cmdstat_", "calls"}:        {name: "commands_total", help: "Commands run.", label: "command"},
	{"cmdstat_", "usec"}:         {name: "command_seconds_total", help: "Time spent in commands.", label: "command", scale: 1e-6},
	{"cmdstat_", "failed_calls"}: {name: "command_errors_total", help: "Commands that replied with an error.", label: "command"},
	{"db", "keys"}:               {name: "keys", help: "Keys in a database.", label: "db"},
	{"db", "expires"}:            {name: "expiring_keys", help: "Keys with a TTL.", label: "db"},
}

func (d *Dashboard) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(infoCollector{d}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

type infoCollector struct{ *Dashboard }

// Describe sends nothing, as the series depend on what has been run.
func (infoCollector) Describe(chan<- *prometheus.Desc) {}

func (c infoCollector) Collect(out chan<- prometheus.Metric) {
	client := inproc.ConnectTrusted(c.engine, c.settings, "metrics")
	defer client.Close()
	for line := range strings.Lines(string(client.Do("INFO", "all"))) {
		field, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		if s, ok := plainSeries[field]; ok {
			out <- s.metric(value)
		} else if field == "sketchdb_version" {
			out <- series{name: "build_info", help: "The server's version.", label: "version"}.metric("1", value)
		}
		for _, prefix := range []string{"cmdstat_", "db"} {
			member, inFamily := strings.CutPrefix(field, prefix)
			for part := range strings.SplitSeq(value, ",") {
				name, number, _ := strings.Cut(part, "=")
				if s, ok := familySeries[[2]string{prefix, name}]; ok && inFamily {
					out <- s.metric(number, member)
				}
			}
		}
	}
}

func (s series) metric(text string, labels ...string) prometheus.Metric {
	value, _ := strconv.ParseFloat(text, 64) // so "err" is 0
	if text == "ok" {
		value = 1
	}
	if s.scale != 0 {
		value *= s.scale
	}
	kind := prometheus.GaugeValue
	if strings.HasSuffix(s.name, "_total") {
		kind = prometheus.CounterValue
	}
	description := prometheus.NewDesc("sketchdb_"+s.name, s.help, []string{s.label}[:len(labels)], nil)
	return prometheus.MustNewConstMetric(description, kind, value, labels...)
}

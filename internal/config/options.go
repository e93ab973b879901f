package config

import (
	"flag"
	"math"
)

// option describes one setting.
type option struct {
	name    string
	alias   string // an older name
	initial string
	help    string
	live    bool // CONFIG SET may change it
	bare    bool // as a flag with no value, it means yes
	secret  bool // CONFIG GET leaves it out
	list    bool // its value is several words
	value   func(*Settings) flag.Value
}

var options = []option{
	{name: "port", initial: "6379", help: "TCP port; 0 for none",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Port, 0, 65535} }},
	{name: "bind", initial: "127.0.0.1", list: true, help: "addresses to listen on; * for all, and a leading - if one may be missing",
		value: func(s *Settings) flag.Value { return words{&s.Bind} }},
	{name: "unixsocket", help: "path of a Unix socket to listen on",
		value: func(s *Settings) flag.Value { return text{&s.UnixSocket} }},
	{name: "unixsocketperm", initial: "0", help: "its permissions, in octal; 0 leaves them to the umask",
		value: func(s *Settings) flag.Value { return permissions{&s.UnixSocketPerm} }},
	{name: "tls-port", initial: "0", help: "TLS port; 0 for none",
		value: func(s *Settings) flag.Value { return integer[int]{&s.TLS.Port, 0, 65535} }},
	{name: "tls-cert-file", help: "the server's certificate, in PEM",
		value: func(s *Settings) flag.Value { return text{&s.TLS.CertFile} }},
	{name: "tls-key-file", help: "its private key",
		value: func(s *Settings) flag.Value { return text{&s.TLS.KeyFile} }},
	{name: "tls-ca-cert-file", help: "the authorities that sign clients' certificates",
		value: func(s *Settings) flag.Value { return text{&s.TLS.CACertFile} }},
	{name: "tls-auth-clients", initial: "yes", help: "whether TLS clients need a certificate: yes, no or optional",
		value: func(s *Settings) flag.Value { return oneOf(&s.TLS.AuthClients, "no", "yes", "optional") }},
	{name: "http", help: "address for the dashboard, /metrics and /healthz, such as 127.0.0.1:8080",
		value: func(s *Settings) flag.Value { return address{&s.HTTP} }},
	{name: "http-hosts", live: true, list: true, help: "host names by which browsers may reach it, beside localhost and addresses",
		value: func(s *Settings) flag.Value { return words{&s.HTTPHosts} }},
	{name: "demo", initial: "no", bare: true, help: "serve the dashboard on generated traffic, touching no disk; needs no value",
		value: func(s *Settings) flag.Value { return yesNo{&s.Demo} }},

	{name: "requirepass", live: true, help: "password that clients must give",
		value: func(s *Settings) flag.Value { return text{&s.RequirePass} }},
	{name: "protected-mode", initial: "yes", live: true, help: "with no password, serve only loopback clients",
		value: func(s *Settings) flag.Value { return yesNo{&s.ProtectedMode} }},
	{name: "maxclients", initial: "10000", live: true, help: "most clients at once",
		value: func(s *Settings) flag.Value { return integer[int]{&s.MaxClients, 1, math.MaxUint32} }},
	{name: "timeout", initial: "0", live: true, help: "seconds after which an idle client is closed; 0 for never",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Timeout, 0, math.MaxInt32} }},
	{name: "proto-max-bulk-len", initial: "512mb", live: true, help: "largest argument",
		value: func(s *Settings) flag.Value { return memory{&s.MaxArgument, 1 << 20, math.MaxInt64} }},
	{name: "client-query-buffer-limit", initial: "1gb", live: true, help: "largest request",
		value: func(s *Settings) flag.Value { return memory{&s.MaxRequest, 1 << 20, math.MaxInt64} }},
	{name: "loglevel", initial: "notice", live: true, help: "debug, verbose, notice or warning",
		value: func(s *Settings) flag.Value { return oneOf(&s.LogLevel, "debug", "verbose", "notice", "warning") }},

	{name: "dir", initial: "./sketchdb-data", help: "data directory",
		value: func(s *Settings) flag.Value { return text{&s.Dir} }},
	{name: "save", initial: "3600 1 300 100 60 10000", live: true, list: true, help: `pairs of seconds and changes after which to take a snapshot; "" for never`,
		value: func(s *Settings) flag.Value { return saveRules{&s.Save} }},
	{name: "appendonly", initial: "yes", help: "journal every write",
		value: func(s *Settings) flag.Value { return yesNo{&s.AppendOnly} }},
	{name: "appendfsync", initial: "everysec", live: true, help: "when the journal is synced: everysec, always or no",
		value: func(s *Settings) flag.Value { return oneOf(&s.AppendFsync, "everysec", "always", "no") }},

	{name: "databases", initial: "16", help: "number of databases; it cannot be changed",
		value: func(s *Settings) flag.Value { return integer[int]{&s.databases, 16, 16} }},
	{name: "maxmemory", initial: "0", live: true, help: "most bytes of data; 0 for no limit",
		value: func(s *Settings) flag.Value { return memory{&s.MaxMemory, 0, math.MaxInt64} }},
	{name: "maxmemory-policy", initial: "noeviction", live: true, help: "what to evict at that limit, such as allkeys-lru",
		value: func(s *Settings) flag.Value {
			return oneOf(&s.MaxMemoryPolicy, "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
				"allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction")
		}},
	{name: "maxmemory-samples", initial: "5", live: true, help: "keys sampled for each eviction",
		value: func(s *Settings) flag.Value { return integer[int]{&s.MaxMemorySamples, 1, math.MaxInt32} }},

	{name: "slowlog-log-slower-than", initial: "10000", live: true, help: "microseconds from which a command enters the slow log; -1 for never",
		value: func(s *Settings) flag.Value { return integer[int64]{&s.SlowLogMicros, -1, math.MaxInt64} }},
	{name: "slowlog-max-len", initial: "128", live: true, help: "entries that the slow log keeps",
		value: func(s *Settings) flag.Value { return integer[int]{&s.SlowLogLength, 0, math.MaxInt64} }},
	{name: "busy-reply-threshold", alias: "lua-time-limit", initial: "5000", live: true, help: "milliseconds after which a script makes other clients get BUSY",
		value: func(s *Settings) flag.Value { return integer[int64]{&s.BusyMillis, 0, math.MaxInt32} }},

	{name: "cluster-enabled", initial: "no", help: "be a node of a cluster",
		value: func(s *Settings) flag.Value { return yesNo{&s.Cluster.Enabled} }},
	{name: "cluster-secret", secret: true, help: "what nodes prove to each other that they know",
		value: func(s *Settings) flag.Value { return text{&s.Cluster.Secret} }},
	{name: "cluster-port", initial: "0", help: "port for other nodes; 0 for the client port plus 10000",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Cluster.Port, 0, 65535} }},
	{name: "cluster-announce-ip", help: "address or name at which others reach this node; by default the first of --bind",
		value: func(s *Settings) flag.Value { return text{&s.Cluster.AnnounceHost} }},
	{name: "cluster-announce-port", initial: "0", help: "port at which clients reach it, if that is mapped",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Cluster.AnnouncePort, 0, 65535} }},
	{name: "cluster-announce-bus-port", initial: "0", help: "port at which nodes reach it, if that is mapped",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Cluster.AnnounceBusPort, 0, 65535} }},
	{name: "cluster-election-timeout", initial: "700", help: "milliseconds of silence from a leader before an election",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Cluster.ElectionMillis, 50, 60_000} }},
	{name: "tls-cluster", initial: "no", help: "use TLS between nodes, and announce the TLS port",
		value: func(s *Settings) flag.Value { return yesNo{&s.Cluster.TLS} }},

	{name: "hll-sparse-max-bytes", initial: "3000", live: true, help: "size at which a plain HyperLogLog key turns dense",
		value: func(s *Settings) flag.Value { return memory{&s.HLLSparseMaxBytes, 0, math.MaxInt64} }},
	{name: "window-bucket", initial: "1m", live: true, help: "bucket length of windowed keys made without PFRESERVE",
		value: func(s *Settings) flag.Value { return bucket{&s.WindowBucket} }},
	{name: "window-keep", live: true, list: true, help: `their tiers, such as "1m 2d 1h 90d 1d forever"; by default all is kept`,
		value: func(s *Settings) flag.Value { return tiers{&s.WindowKeep} }},
}

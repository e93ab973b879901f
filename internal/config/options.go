package config

import (
	"flag"
	"math"
)

// option describes one setting.
type option struct {
	name    string
	initial string
	help    string
	live    bool // CONFIG SET may change it
	value   func(*Settings) flag.Value
}

var options = []option{
	{name: "port", initial: "6379", help: "TCP port; 0 for none",
		value: func(s *Settings) flag.Value { return integer[int]{&s.Port, 0, 65535} }},
	{name: "bind", initial: "127.0.0.1", help: "addresses to listen on; * for all, and a leading - if one may be missing",
		value: func(s *Settings) flag.Value { return words{&s.Bind} }},

	{name: "dir", initial: "./sketchdb-data", help: "data directory",
		value: func(s *Settings) flag.Value { return text{&s.Dir} }},
	{name: "save", initial: "3600 1 300 100 60 10000", live: true, help: `pairs of seconds and changes after which to take a snapshot; "" for never`,
		value: func(s *Settings) flag.Value { return saveRules{&s.Save} }},
	{name: "appendonly", initial: "yes", help: "journal every write",
		value: func(s *Settings) flag.Value { return yesNo{&s.AppendOnly} }},

	{name: "hll-sparse-max-bytes", initial: "3000", live: true, help: "size at which a plain HyperLogLog key turns dense",
		value: func(s *Settings) flag.Value { return memory{&s.HLLSparseMaxBytes, 0, math.MaxInt64} }},
	{name: "window-bucket", initial: "1m", live: true, help: "bucket length of windowed keys made without PFRESERVE",
		value: func(s *Settings) flag.Value { return bucket{&s.WindowBucket} }},
}

package commands

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/store"
)

func windowCommands() []*command {
	return []*command{
		{name: "pfaddat", arity: -4, flags: write | grows | fast, keys: oneKey, elements: 3, run: pfAddAt,
			syntax: "key time element [element ...]", summary: "Adds elements to a windowed key at a time."},
		{name: "pfcountrange", arity: -4, flags: readonly | spans, run: pfCountRange,
			keys:    keySpec{first: 1, last: 1, step: 1, counted: unionAfter(4)},
			syntax:  "key from to [UNION numkeys key [key ...]] [TZ zone] [WITHBOUNDS]",
			summary: "Counts the distinct elements between two times."},
		{name: "pfmergerange", arity: -5, flags: write | grows | spans, run: pfMergeRange,
			keys:    keySpec{first: 1, last: 2, step: 1, counted: unionAfter(5)},
			syntax:  "dest key from to [UNION numkeys key [key ...]] [TZ zone]",
			summary: "Merges a range into a plain HyperLogLog."},
		{name: "pfmergeat", arity: -4, flags: write | grows | spans, run: pfMergeAt,
			keys:    keySpec{first: 1, last: 1, step: 1, restFrom: 3},
			syntax:  "key time source [source ...]",
			summary: "Merges plain HyperLogLogs into the bucket at a time."},
		{name: "pfdelrange", arity: -4, flags: write, keys: oneKey, run: pfDelRange,
			syntax: "key from to [TZ zone]", summary: "Drops the buckets wholly inside a range."},
		{name: "pfreserve", arity: -2, flags: write | grows | fast, keys: oneKey, run: pfReserve,
			syntax: "key [BUCKET (duration | NONE)] [PRECISION precision] [HASH hash] [KEEP resolution (span | FOREVER) [KEEP resolution (span | FOREVER) ...]] [ALGO algorithm] [ESTIMATOR estimator] " +
				"[CAPACITY count] [ERROR rate] [SPAN duration]",
			summary: "Creates a windowed key with settings of its own."},
		{name: "pfalter", arity: -5, flags: write, keys: oneKey, run: pfAlter,
			syntax: "key KEEP resolution (span | FOREVER) [KEEP resolution (span | FOREVER) ...]", summary: "Changes how long a windowed key keeps each resolution."},
		{name: "pfinfo", arity: 2, flags: readonly, keys: oneKey, run: pfInfo,
			syntax: "key", summary: "Describes a sketch key."},
	}
}

var (
	errTimeless    = errors.New("the key was reserved with BUCKET NONE and keeps no times")
	errNeedsNoTime = fmt.Errorf("%w; use PFADD or PFMERGE", errTimeless)
)

// errNoBuckets is for what a timeless or sliding key cannot do.
func errNoBuckets(w *store.Window) error {
	if w.Settings().Slides() {
		return errors.New("a SLIDING key has no buckets, and answers only windows that end now")
	}
	return errTimeless
}

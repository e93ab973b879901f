package commands

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sketchdb/sketchdb/sketch"
)

// The defaults, limits and error texts are RedisBloom's.
const (
	cuckooDefaultCapacity = 1024
	cuckooMaxCapacity     = 1 << 30

	errCuckooCapacity = codedError("Bad capacity")
)

var cuckooDefaults = sketch.CuckooOptions{BucketSize: 2, MaxKicks: 20, Expansion: 1}

func parseCuckooReserve(args [][]byte) (capacity int64, options sketch.CuckooOptions, err error) {
	if len(args)%2 == 0 {
		return 0, options, errArity("cf.reserve")
	}
	if capacity, err = parseInt(args[2]); err != nil {
		return 0, options, errCuckooCapacity
	}
	options = cuckooDefaults
	// Backwards, so that the first of a repeated option counts.
	for at := len(args) - 2; at > 2; at -= 2 {
		switch name, value := args[at], args[at+1]; {
		case is(name, "bucketsize"):
			options.BucketSize, err = parseCuckooOption("BUCKETSIZE", value, 1, 255)
		case is(name, "maxiterations"):
			options.MaxKicks, err = parseCuckooOption("MAXITERATIONS", value, 1, 65535)
		case is(name, "expansion"):
			options.Expansion, err = parseCuckooOption("EXPANSION", value, 0, 32768)
		default:
			err = errUnknownArgument
		}
		if err != nil {
			return 0, options, err
		}
	}
	if capacity < 2*int64(options.BucketSize) || capacity > cuckooMaxCapacity {
		err = codedError(fmt.Sprintf("Capacity must be in the range [2 * BUCKETSIZE, %d]", cuckooMaxCapacity))
	}
	return capacity, options, err
}

func parseCuckooOption(name string, value []byte, low, high int64) (int, error) {
	n, err := parseInt(value)
	if err != nil {
		return 0, codedError("Couldn't parse " + name)
	} else if n < low || n > high {
		return 0, codedError(fmt.Sprintf("%s: value must be in the range [%d, %d]", name, low, high))
	}
	return int(n), nil
}

// parseCuckooInsert gives a capacity of 0 for NOCREATE.
func parseCuckooInsert(args [][]byte) (capacity int64, items [][]byte, err error) {
	capacity = cuckooDefaultCapacity
	for at := 2; at < len(args); at++ {
		last := at == len(args)-1
		switch word := args[at]; {
		case is(word, "nocreate"):
		case !is(word, "items") && !is(word, "capacity"):
			return 0, nil, errUnknownArgument
		case last:
		case is(word, "items"):
			if slices.ContainsFunc(args[2:at], func(arg []byte) bool { return is(arg, "nocreate") }) {
				capacity = 0
			}
			return capacity, args[at+1:], nil
		default:
			at++
			if capacity, err = parseInt(args[at]); err != nil {
				return 0, nil, errCuckooCapacity
			} else if capacity < 2*int64(cuckooDefaults.BucketSize) || capacity > cuckooMaxCapacity {
				return 0, nil, codedError(fmt.Sprintf("Capacity must be in the range [cf-bucket-size * 2, %d]", cuckooMaxCapacity))
			}
		}
	}
	return 0, nil, errArity(strings.ToLower(string(args[0])))
}

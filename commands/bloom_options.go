package commands

import (
	"errors"
	"fmt"

	"github.com/sketchdb/sketchdb/internal/number"
	"github.com/sketchdb/sketchdb/sketch"
)

// bloomOptions say how to create a filter that is missing.
type bloomOptions struct {
	capacity, expansion int64
	rate                float64
	noCreate            bool
}

// The journal holds commands verbatim, so these are part of its format.
var bloomDefaults = bloomOptions{capacity: 100, expansion: 2, rate: 0.01}

func (o *bloomOptions) validRate() bool { return o.rate > 0 && o.rate < 1 }

func (o *bloomOptions) validCapacity() bool {
	return o.capacity >= 1 && o.capacity <= sketch.MaxBloomCapacity
}

func (o *bloomOptions) validExpansion() bool {
	return o.expansion >= 0 && o.expansion <= sketch.MaxBloomExpansion
}

// parseBloomReservation refuses words that it does not know, which RedisBloom
// passes over: a misspelt option would make a filter of the wrong kind.
func parseBloomReservation(args [][]byte) (o bloomOptions, err error) {
	if len(args) > 7 {
		return o, errArity("bf.reserve")
	}
	o = bloomDefaults
	var ok bool
	if o.rate, ok = number.ParseDouble(args[2]); !ok {
		return o, errors.New("bad error rate")
	} else if !o.validRate() {
		return o, errors.New("error rate must be in the range (0.000000, 1.000000)")
	}
	if o.capacity, err = parseInt(args[3]); err != nil {
		return o, errors.New("bad capacity")
	} else if !o.validCapacity() {
		return o, fmt.Errorf("capacity must be in the range [1, %d]", sketch.MaxBloomCapacity)
	}
	var nonScaling, expands bool
	for rest := args[4:]; len(rest) > 0; rest = rest[1:] {
		switch {
		case is(rest[0], "nonscaling"):
			nonScaling = true
		case !is(rest[0], "expansion"):
			return o, errUnknownArgument
		case len(rest) == 1:
			return o, errors.New("no expansion")
		default:
			rest = rest[1:]
			if o.expansion, err = parseInt(rest[0]); err != nil {
				return o, errors.New("bad expansion")
			}
			expands = o.expansion != 0
		}
	}
	switch {
	case nonScaling && expands:
		return o, codedError("Nonscaling filters cannot expand")
	case nonScaling:
		o.expansion = 0
	case !o.validExpansion():
		return o, fmt.Errorf("expansion must be in the range [0, %d]", sketch.MaxBloomExpansion)
	}
	return o, nil
}

// set reads one of BF.INSERT's options that has a value.
func (o *bloomOptions) set(option, value []byte) (err error) {
	switch {
	case is(option, "error"):
		var ok bool
		if o.rate, ok = number.ParseDouble(value); !ok || !o.validRate() {
			return codedError("Bad error rate")
		}
	case is(option, "capacity"):
		if o.capacity, err = parseInt(value); err != nil || !o.validCapacity() {
			return codedError("Bad capacity")
		}
	default:
		if o.expansion, err = parseInt(value); err != nil || !o.validExpansion() {
			return codedError("Bad expansion")
		}
	}
	return nil
}

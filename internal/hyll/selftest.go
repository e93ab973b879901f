package hyll

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// SelfTest is PFSELFTEST: it checks, on this processor, the packing of
// registers, the vector kernels and the accuracy of counts. It is seeded, so a
// failure repeats.
func SelfTest() error {
	rng := rand.New(rand.NewPCG(1, Precision))
	for range 16 {
		if err := testPacking(rng); err != nil {
			return fmt.Errorf("TESTFAILED %w", err)
		}
	}
	if err := testCounting(rng); err != nil {
		return fmt.Errorf("TESTFAILED %w", err)
	}
	return nil
}

// testPacking holds get, set, the kernels and their twins to one layout.
func testPacking(rng *rand.Rand) error {
	var ranks, others, union Registers
	d := newDense(New())
	for _, i := range rng.Perm(registerCount) {
		ranks[i], others[i] = uint8(rng.UintN(registerMax+1)), uint8(rng.UintN(registerMax+1))
		union[i] = max(ranks[i], others[i])
		d.set(i, others[i])
		d.set(i, ranks[i])
	}
	for i, want := range ranks {
		if got := d.get(i); got != want {
			return fmt.Errorf("register %d reads %d after %d was written", i, got, want)
		}
	}
	for _, kernel := range []struct {
		name  string
		pack  func(*denseBody, *Registers)
		merge func(*Registers, [][]byte)
	}{
		{"selected", packDense, mergeDense},
		{"portable", packDensePortable, mergeDensePortable},
	} {
		var body denseBody
		if kernel.pack(&body, &ranks); body != *d.body() {
			return fmt.Errorf("the %s kernel packs registers wrongly", kernel.name)
		}
		var other denseString
		var merged Registers
		kernel.pack(other.body(), &others)
		if kernel.merge(&merged, [][]byte{d[:], other[:]}); merged != union {
			return fmt.Errorf("the %s kernel merges registers wrongly", kernel.name)
		}
	}
	return nil
}

// testCounting feeds one stream to a string that starts sparse and to one that
// starts dense, and compares them with each other and with the truth.
func testCounting(rng *rand.Rand) error {
	const sparseMax = 3000
	tolerance := 5 * 1.04 / math.Sqrt(registerCount) // five standard errors
	sparse, dense := New(), newDense(New())[:]
	for n, checkpoint := 1, 1; n <= 1_000_000; n++ {
		hash := []uint64{rng.Uint64()}
		var sparseErr, denseErr error
		sparse, _, sparseErr = Add(sparse, hash, sparseMax)
		dense, _, denseErr = Add(dense, hash, sparseMax)
		if sparseErr != nil || denseErr != nil {
			return errors.Join(sparseErr, denseErr)
		}
		if n < checkpoint {
			continue
		}
		checkpoint *= 10

		if n <= 1000 && IsDense(sparse) {
			return fmt.Errorf("a string of %d elements is not sparse", n)
		}
		converted, convertErr := ToDense(sparse)
		sparseCount, sparseErr := Count(sparse)
		count, denseErr := Count(dense)
		if err := errors.Join(convertErr, sparseErr, denseErr); err != nil {
			return err
		}
		if sparseCount != count || !bytes.Equal(converted, dense) {
			return fmt.Errorf("the sparse and dense forms differ at %d elements", n)
		}
		if math.Abs(float64(count)-float64(n)) > math.Ceil(tolerance*float64(n)) {
			return fmt.Errorf("%d elements were counted as %d", n, count)
		}
	}
	return nil
}

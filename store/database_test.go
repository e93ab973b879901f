package store

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestScanMeetsEveryKeyThatStays(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	tx := New().NewTx()
	toggle := func(key []byte) {
		tx.Lock(LockFor(key))
		defer tx.Unlock()
		if e := tx.Find(key); e != nil {
			tx.Delete(e)
		} else {
			tx.Create(key, nil)
		}
	}
	missed := map[string]bool{}
	for i := range 3000 {
		toggle(fmt.Append(nil, "goes", i))
		toggle(fmt.Append(nil, "stays", i))
		missed[fmt.Sprint("stays", i)] = true
	}
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		cursor = tx.Scan(cursor, 1+r.Int64N(20), func(e *Entry) { delete(missed, e.Key()) })
		for range 20 {
			toggle(fmt.Append(nil, "goes", r.IntN(4000)))
		}
	}
	if len(missed) > 0 {
		t.Errorf("missed %d keys", len(missed))
	}
}

func TestSweepRemovesExactlyWhatExpired(t *testing.T) {
	s := New()
	tx := s.NewTx()
	tx.Lock(AllLocks)
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(40_000) {
		tx.SetString(nil, fmt.Append(nil, i), nil, int64(i))
	}
	tx.Unlock()
	s.Sweep(39_000)
	if c := tx.Census(0); c.Keys != 1001 || c.Expiring != 1000 || len(contents(t, s)) != 1001 {
		t.Errorf("left %+v, want the 1000 latest and the one that never expires", c)
	}
}

package paged

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestFrozenCopiesAndChangesAgainstAModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var a, frozen, saved Array
	var model, frozenModel []byte
	for step := range 2000 {
		switch op := r.IntN(20); {
		case op == 0 || len(model) == 0:
			n := 1 + r.IntN(3000)
			a.Grow(n)
			model = append(model, make([]byte, n)...)
		case op == 1:
			if !bytes.Equal(frozen.AppendRange(nil, 0, frozen.Len()), frozenModel) {
				t.Fatalf("step %d: a frozen copy changed", step)
			}
			since := frozen.Version()
			frozen, frozenModel = a.Freeze(), bytes.Clone(model)
			saved.Grow(frozen.Len() - saved.Len())
			for offset, page := range frozen.Changes(since) {
				saved.SetRange(offset, page)
			}
			if !bytes.Equal(saved.AppendRange(nil, 0, saved.Len()), model) {
				t.Fatalf("step %d: the changes do not give the array", step)
			}
		default:
			offset := r.IntN(len(model))
			b := bytes.Repeat([]byte{byte(r.IntN(3))}, r.IntN(min(len(model)-offset, 6000)+1))
			a.SetRange(offset, b)
			copy(model[offset:], b)
		}
	}

	frozen = a.Freeze()
	a.Write(5000)[0]++
	changed := 0
	for range a.Changes(frozen.Version()) {
		changed++
	}
	if changed != 1 {
		t.Errorf("one byte changed %d pages", changed)
	}
}

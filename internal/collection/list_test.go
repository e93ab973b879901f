package collection

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func listElements(l *List) (elements []string) {
	for i := range l.Len() {
		elements = append(elements, l.At(i))
	}
	return elements
}

func TestListMatchesSlice(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	l, model := new(List), []string(nil)
	for step := range 20_000 {
		element, from := strings.Repeat("x", 7*rng.IntN(6)), End(rng.IntN(2) == 0)
		fromEnd := func(change func()) {
			if from == Right {
				slices.Reverse(model)
				defer func() { slices.Reverse(model) }()
			}
			change()
		}
		switch i, op := rng.IntN(len(model)+1), rng.IntN(100); {
		case op < 50:
			l.Push(from, element)
			fromEnd(func() { model = slices.Insert(model, 0, element) })
		case op < 80:
			l.Insert(i, element)
			model = slices.Insert(model, i, element)
		case op < 90 && i < len(model):
			l.Set(i, element)
			model[i] = element
		case op < 98:
			limit, before := 1+rng.IntN(5), len(model)
			fromEnd(func() {
				for range limit {
					if at := slices.Index(model, element); at >= 0 {
						model = slices.Delete(model, at, at+1)
					}
				}
			})
			if removed := l.Remove(from, []byte(element), limit); removed != before-len(model) {
				t.Fatalf("step %d: removed %d, want %d", step, removed, before-len(model))
			}
		default:
			l.Drop(from, i)
			fromEnd(func() { model = model[i:] })
		}
		held := 0
		for _, element := range l.ring {
			held += elementSize(element)
		}
		if got := listElements(l); !slices.Equal(got, model) || held != l.held {
			t.Fatalf("step %d: %q counted as %d bytes, want %q in %d", step, got, l.held, model, held)
		}
		if len(l.ring) > max(smallestRing, 4*len(model)) {
			t.Fatalf("step %d: %d slots for %d elements", step, len(l.ring), len(model))
		}
	}
}

func TestDecodeListRefusesDamage(t *testing.T) {
	for _, stored := range []string{"", "\x00", "\x01", "\x02\x01a", "\x01\x02a", "\x01\x01ab", "\xff\xff\xff\xff\x0f\x00"} {
		if l, err := DecodeList([]byte(stored)); err == nil {
			t.Errorf("%q decoded as %q", stored, listElements(l))
		}
	}
}

func FuzzDecodeList(f *testing.F) {
	for _, seed := range []string{"\x00", "\x01\x00", "\x03\x01a\x00\x02bc", "\x02\x05a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, stored []byte) {
		l, err := DecodeList(stored)
		if err != nil {
			return
		}
		stored, _ = l.AppendBinary(nil)
		again, err := DecodeList(stored)
		if err != nil || l.Len() == 0 || !slices.Equal(listElements(l), listElements(again)) {
			t.Fatalf("%q did not survive being stored: %v", listElements(l), err)
		}
	})
}

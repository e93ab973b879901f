package sketch

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func TestVersion1Bytes(t *testing.T) {
	// At precision 4, hash 1<<(3+rank) | index sets one register.
	for want, s := range map[string]*HLLPP{
		"4801 0e00 00 00 000000":                           sketchOf(14),
		"4801 0400 00 00 020000 0000 2005":                 sketchOf(4, 0, 1<<24|1),
		"4801 0400 01 00 010000 070a0004":                  imported(t, sketchOf(4, 0xf1)),
		"4801 0400 02 00 010000 0132000f00000000 14030000": sketchOf(4, 1<<4, 1<<5|1, 1<<6|9, 1<<23|3),
	} {
		if got := encode(s); !bytes.Equal(got, unhex(want)) || decode(t, got).Count() != s.Count() {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

var badEncodings = map[string]string{
	"":                                 "no header",
	"4901 0400 00 00 000000":           "no header",
	"4802 0400 00 00 000000":           "version 2",
	"4801 1300 00 00 000000":           "precision 19",
	"4801 0402 00 00 000000":           "hash 2",
	"4801 0400 03 00 000000":           "form 3",
	"4801 0400 00 01 000000":           "has a base",
	"4801 0400 00 00 ffffff":           "over the limit",
	"4801 0400 00 00 000000 00":        "cannot hold",
	"4801 0400 01 00 000000":           "is empty",
	"4801 0400 00 00 010000 010000":    "shortest",
	"4801 0400 00 00 010000 000000":    "exactly",
	"4801 0400 00 00 010000 ffffffff":  "no hash has",
	"4801 0400 00 00 010000 0005":      "no hash has",
	"4801 0400 01 00 010000 6005":      "does not stand for",
	"4801 0400 01 00 020000 0000 1e00": "twice",

	"4801 0400 02 00 000000 11111111111111":                     "do not hold",
	"4801 0400 02 00 000000 1111111111111111":                   "not the lowest",
	"4801 0400 02 00 000000 1100000000000000":                   "too few",
	"4801 0400 02 00 000000 1f11000000000000":                   "0 exceptions",
	"4801 0400 02 3d 000000 0100000000000000":                   "highest rank",
	"4801 0400 02 ff 000000 0000000000000000":                   "highest rank",
	"4801 0400 02 00 010000 1f11000000000000 14010000":          "does not fit",
	"4801 0400 02 00 010000 1f11000000000000 0e000000":          "does not fit",
	"4801 0400 02 00 010000 1f11000000000000 3e000000":          "does not fit",
	"4801 0400 02 00 010000 1f11000000000000 14100000":          "order or range",
	"4801 0400 02 00 020000 1f1f000000000000 14000000 14000000": "order or range",
}

func TestBadBytesAreRefused(t *testing.T) {
	s := sketchOf(10, 1, 2, 3)
	want := encode(s)
	for data, cause := range badEncodings {
		if err := s.UnmarshalBinary(unhex(data)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got error %v, want %q", data, err, cause)
		}
	}
	if !bytes.Equal(encode(s), want) {
		t.Error("a refusal changed the sketch")
	}
}

// checkDecoding holds whatever is accepted to be a sound sketch, of which data
// is the one encoding.
func checkDecoding(t *testing.T, data []byte) {
	var s HLLPP
	input := slices.Clone(data)
	if s.UnmarshalBinary(input) != nil {
		return
	}
	clear(input)
	if !bytes.Equal(encode(&s), data) || !bytes.Equal(encode(unionOf(&s).Sketch()), data) {
		t.Fatalf("%x was accepted but is not canonical", data)
	}
	if count, low, high := unionOf(&s).Bounds(); count != s.Count() || low > count || high < count {
		t.Fatalf("%x counts %d in [%d, %d]", data, count, low, high)
	}
	for _, hash := range drawHashes(seeded(1), s.Precision(), 8) {
		s.AddHash(hash)
	}
	decode(t, encode(&s))
}

func TestFlippedBitsAreRefusedOrSound(t *testing.T) {
	for _, s := range slices.Concat(everyForm(t, 4), everyForm(t, 7)) {
		for bit := range 8 * len(encode(s)) {
			data := encode(s)
			data[bit/8] ^= 1 << (bit % 8)
			checkDecoding(t, data)
		}
	}
}

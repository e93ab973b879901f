package sketch

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func exaOf(p int, hashes ...uint64) *ExaLogLog {
	s, err := NewExaLogLog(p, HashRedis)
	if err != nil {
		panic(err)
	}
	for _, hash := range hashes {
		s.AddHash(hash)
	}
	return s
}

func exaRandom(r *rand.Rand, p, n int) *ExaLogLog {
	s := exaOf(p)
	for range n {
		s.AddHash(r.Uint64())
	}
	return s
}

// exaDraw returns hashes with repeats, and with ranks that chance would never give.
func exaDraw(r *rand.Rand, n int) []uint64 {
	hashes := make([]uint64, n)
	for i := range hashes {
		hashes[i] = r.Uint64()
		switch r.IntN(16) {
		case 0:
			hashes[i] = hashes[r.IntN(i+1)]
		case 1:
			hashes[i] = hashes[i]&(1<<20-1) | r.Uint64()<<(20+r.IntN(45))
		}
	}
	return hashes
}

func exaBytes(s *ExaLogLog) []byte {
	data, _ := s.MarshalBinary()
	return data
}

// exaModel keeps every token and value, and encodes as the documentation says.
type exaModel struct {
	p      int
	tokens []uint32
	values [][]int
}

func (m *exaModel) add(hash uint64) {
	m.tokens = append(m.tokens, uint32(hash%(1<<26)*64)+uint32(min(bits.TrailingZeros64(hash>>26), 38)))
	slices.Sort(m.tokens)
	m.tokens = slices.Compact(m.tokens)
	index := hash % (1 << m.p)
	m.values[index] = append(m.values[index], 4*min(bits.TrailingZeros64(hash>>20), 44)+int(hash>>18%4)+1)
}

func (m *exaModel) bytes() []byte {
	n, data := len(m.values), []byte{'E', 1, byte(m.p), 0}
	if len(m.tokens) <= 3*n/4 {
		data, _ = binary.Append(data, binary.LittleEndian, append([]uint32{uint32(len(m.tokens))}, m.tokens...))
		return data
	}
	tops, lows, highs := make([]byte, n), make([]uint16, n), make([]uint64, n/16)
	for i, values := range m.values {
		values = append(values, 0)
		top, window := slices.Max(values), uint64(0)
		for _, value := range values {
			if below := top - value; below >= 1 && below <= 20 {
				window |= 1 << (20 - below)
			}
		}
		tops[i], lows[i] = byte(top), uint16(window)
		highs[i/16] |= window >> 16 << (16*(i%4) + 4*(i%16/4))
	}
	for _, part := range []any{int32(-1), tops, lows, highs} {
		data, _ = binary.Append(data, binary.LittleEndian, part)
	}
	return data
}

func TestExaLogLogMatchesModel(t *testing.T) {
	for seed := range 12 {
		p := 4 + seed%4
		s, m := exaOf(p), exaModel{p: p, values: make([][]int, 1<<p)}
		before := m.bytes()
		for i, hash := range exaDraw(seeded(seed), 800) {
			covered, changed := s.Covers(hash), s.AddHash(hash)
			m.add(hash)
			want := m.bytes()
			if !bytes.Equal(exaBytes(s), want) || changed == bytes.Equal(before, want) || covered == changed {
				t.Fatalf("seed %d, add %d: covered %v, changed %v\n got %x\nwant %x", seed, i, covered, changed, exaBytes(s), want)
			}
			before = want
		}
	}
}

func TestExaLogLogPartsEqualTheWhole(t *testing.T) {
	for seed := range 400 {
		r := seeded(seed)
		lowest := 4 + r.IntN(7)
		pool := exaDraw(r, 1+r.IntN(1<<(lowest+r.IntN(5))))
		var parts []*ExaLogLog
		var all []uint64
		p := MaxPrecision
		for i := range 1 + r.IntN(1<<r.IntN(7)) {
			from := r.IntN(len(pool))
			hashes := pool[from : from+r.IntN(len(pool)-from+1)>>r.IntN(5)]
			part := exaOf(lowest+r.IntN(3), hashes...)
			if i == 0 || len(hashes) > 0 {
				p = min(p, part.Precision())
			}
			parts, all = append(parts, part), append(all, hashes...)
		}
		want, source := exaBytes(exaOf(p, all...)), exaBytes(parts[len(parts)-1])
		together, singly := parts[0].Clone(), parts[0].Clone()
		changed, err := together.Merge(append(parts[1:], nil, together)...)
		if err != nil || !bytes.Equal(exaBytes(together), want) || changed == bytes.Equal(exaBytes(parts[0]), want) {
			t.Fatalf("seed %d: merging at once: changed %v, error %v", seed, changed, err)
		}
		for _, part := range slices.Backward(parts) {
			before := exaBytes(singly)
			if changed, err := singly.Merge(part); err != nil || changed == bytes.Equal(before, exaBytes(singly)) {
				t.Fatalf("seed %d: merging singly: changed %v, error %v", seed, changed, err)
			}
		}
		if !bytes.Equal(exaBytes(singly), want) || !bytes.Equal(exaBytes(parts[len(parts)-1]), source) {
			t.Fatalf("seed %d: merging singly differs, or changed a source", seed)
		}
		if !checkExaDecoding(t, want) {
			t.Fatalf("seed %d: the encoding is refused", seed)
		}
	}
}

func TestExaLogLogRefusals(t *testing.T) {
	for _, p := range []int{3, 19} {
		if _, err := NewExaLogLog(p, HashRedis); err == nil {
			t.Errorf("precision %d is accepted", p)
		}
	}
	s, other := exaOf(11, 1), &ExaLogLog{hash: HashXX}
	if changed, err := s.Merge(exaOf(4, 2), other); changed || err == nil || !bytes.Equal(exaBytes(s), exaBytes(exaOf(11, 1))) {
		t.Errorf("merging another hash: changed %v, error %v", changed, err)
	}
}

func TestExaLogLogFitsIn7300Bytes(t *testing.T) {
	var s ExaLogLog
	r := seeded(1)
	for n := 1; n < 3000; n++ {
		s.AddHash(r.Uint64())
		if size, encoded := s.Size(), len(exaBytes(&s)); max(size, encoded) > min(7300, 128+5*n) {
			t.Fatalf("%d elements hold %d bytes and encode to %d", n, size, encoded)
		}
	}
	clones := make([]*ExaLogLog, 1000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := range clones {
		clones[i] = s.Clone()
	}
	runtime.ReadMemStats(&after)
	if got := int(after.TotalAlloc-before.TotalAlloc) / len(clones); got < s.Size() || got > 7300 {
		t.Errorf("a clone allocates %d bytes, and Size is %d", got, clones[0].Size())
	}
}

func TestExaLogLogVersion1Bytes(t *testing.T) {
	const want = "45010400" + "02000000" + "66000000" + "81000000"
	if got := hex.EncodeToString(exaBytes(exaOf(4, 1<<27|2, 1))); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestExaLogLogRefusesBadBytes(t *testing.T) {
	sparse := exaBytes(exaOf(4, 1, 2))
	dense := func(top, low, high byte) []byte {
		data := append([]byte{'E', 1, 4, 0, 255, 255, 255, 255}, make([]byte, 56)...)
		data[8], data[8+16], data[8+48] = top, low, high
		return data
	}
	with := func(at int, value byte) []byte { return slices.Replace(slices.Clone(sparse), at, at+1, value) }
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "no header"},
		{encode(sketchOf(4, 1)), "no header"},
		{with(1, 2), "version"},
		{with(2, 19), "precision"},
		{with(3, 2), "hash"},
		{with(4, 13), "over the limit"},
		{with(4, 1), "exactly 1 tokens"},
		{with(8, 39), "no hash has"},
		{with(12, sparse[8]), "out of order"},
		{dense(30, 0, 0)[:63], "exactly 16 registers"},
		{dense(0, 0, 0), "empty"},
		{dense(181, 0, 0), "register 0"},
		{dense(0, 1, 0), "register 0"},
		{dense(1, 0, 0), "register 0"},
		{dense(1, 0, 12), "register 0"},
		{dense(20, 2, 0), "register 0"},
	} {
		s := exaOf(4, 1, 2)
		if err := s.UnmarshalBinary(c.data); err == nil || !strings.Contains(err.Error(), c.want) || !bytes.Equal(exaBytes(s), sparse) {
			t.Errorf("%x: error %v, want %q and no change", c.data, err, c.want)
		}
	}
	for _, data := range [][]byte{dense(1, 0, 8), dense(20, 1, 0), dense(21, 0, 0), dense(180, 255, 15)} {
		if !checkExaDecoding(t, data) {
			t.Errorf("%x is refused", data)
		}
	}
}

// checkExaDecoding reports whether data decodes, and fails if it gives an unsound sketch.
func checkExaDecoding(t *testing.T, data []byte) bool {
	var s ExaLogLog
	if s.UnmarshalBinary(data) != nil {
		return false
	}
	if !bytes.Equal(exaBytes(&s), data) {
		t.Fatalf("%x encodes back as %x", data, exaBytes(&s))
	}
	if count, low, high := s.Bounds(); low > count || count > high || (count == 0) != s.empty() {
		t.Fatalf("%x counts %d in [%d, %d]", data, count, low, high)
	}
	folded := &ExaLogLog{overDefault: MinPrecision - exaDefaultPrecision, hash: s.hash}
	if _, err := folded.Merge(&s); err != nil || new(ExaLogLog).UnmarshalBinary(exaBytes(folded)) != nil {
		t.Fatalf("%x folds to %x, error %v", data, exaBytes(folded), err)
	}
	return true
}

func FuzzExaLogLog(f *testing.F) {
	for _, n := range []int{0, 1, 24, 30, 5000} {
		f.Add(exaBytes(exaOf(5, exaDraw(seeded(n), n)...)))
	}
	f.Fuzz(func(t *testing.T, data []byte) { checkExaDecoding(t, data) })
}

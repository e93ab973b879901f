package main

import "math/bits"

const precision = 14

// registers is a dense HyperLogLog of Redis's size. It shares no code with the
// server, so equal counts on both sides also check the server.
type registers [1 << precision]uint8

// add hashes id with SplitMix64's finaliser and records it.
func (r *registers) add(id uint64) {
	h := (id + 1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	h ^= h >> 31
	i := h % uint64(len(r))
	r[i] = max(r[i], uint8(bits.TrailingZeros64(h>>precision|1<<(64-precision))+1))
}

func (r *registers) merge(other *registers) {
	for i := range r {
		r[i] = max(r[i], other[i])
	}
}

// hyll returns Redis's dense string: "HYLL", four zero bytes, an 8-byte cached
// count whose top bit marks it stale, then six bits a register, low bits first.
func (r *registers) hyll() string {
	buf := make([]byte, 16, 16+len(r)*6/8)
	copy(buf, "HYLL")
	buf[15] = 0x80
	for i := 0; i < len(r); i += 4 {
		buf = append(buf, r[i]|r[i+1]<<6, r[i+1]>>2|r[i+2]<<4, r[i+2]>>4|r[i+3]<<2)
	}
	return string(buf)
}

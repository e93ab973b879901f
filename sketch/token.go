package sketch

import "math/bits"

// A token is what a sparse sketch keeps of a hash: its index at precision 25,
// arranged so that ascending tokens have descending ranks.
//
//	token = code<<p | the low p bits of the hash, which index the register
//
//	code 41 and up  40 + hash bits p to 24, reversed; they alone set the rank
//	code 0 to 39    those bits are all zero; 39 - the trailing zeros of the rest
//
// A merge can therefore stop at the first token too low to raise any register.

const (
	sparsePrecision = 25
	tokenBits       = 26
	rankCodes       = 65 - sparsePrecision
)

// precision is the number of hash bits that index a register.
type precision uint8

func (p precision) registers() int { return 1 << (p & 31) }
func (p precision) maxRank() uint8 { return 65 - uint8(p) }

// sparseLimit is the most tokens a list may hold. At a little over two bytes
// each, more would outgrow the packed registers.
func (p precision) sparseLimit() int { return 7 * p.registers() / 32 }

// index returns the register of a token, or of a hash's low bits.
func (p precision) index(token uint32) uint32 { return token & (1<<(p&31) - 1) }

func (p precision) rankOfHash(hash uint64) uint8 {
	return uint8(1 + bits.TrailingZeros64((hash>>1|1<<63)>>((p-1)&63)))
}

func (p precision) rankOfToken(token uint32) uint8 {
	code := token >> (p & 31)
	if code < rankCodes {
		return p.maxRank() - uint8(code)
	}
	return uint8(sparsePrecision+1-p) - uint8(bits.Len32(code-rankCodes))
}

func (p precision) tokenOfHash(hash uint64) uint32 {
	low := uint32(hash) & (1<<sparsePrecision - 1)
	index := p.index(low)
	code := rankCodes + bits.Reverse32(low^index)>>(32-sparsePrecision)
	if low == index {
		code -= uint32(precision(sparsePrecision).rankOfHash(hash))
	}
	return code<<(p&31) | index
}

// hashOfToken returns a hash with the given token. It stands for the original at
// this precision and every lower one.
func (p precision) hashOfToken(token uint32) uint64 {
	index, code := uint64(p.index(token)), token>>p
	if code < rankCodes {
		return 1<<(64-code) | index
	}
	return uint64(bits.Reverse32(code-rankCodes)>>(32-sparsePrecision)) | index
}

// tokenOfRegister returns the lowest token with the given index and rank. For
// rank zero that lies beyond every real token.
func (p precision) tokenOfRegister(index uint32, rank uint8) uint32 {
	if width := uint8(sparsePrecision - p); rank <= width {
		return (rankCodes+1<<(width-rank))<<p | index
	}
	return uint32(p.maxRank()-rank)<<p | index
}

// foldTokens rewrites tokens for a lower precision. Some may become equal.
func foldTokens(tokens []uint32, from, to precision) {
	for i, token := range tokens {
		tokens[i] = to.tokenOfHash(from.hashOfToken(token))
	}
}

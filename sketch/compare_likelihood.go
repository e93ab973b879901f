package sketch

import (
	"math"

	"github.com/sketchdb/sketchdb/internal/registers"
)

// In Ertl's Poisson model, n elements leave a register at rank k or below with
// probability exp(-n·t), where t = 2^-(p+k). It is at exactly k > 0 with that
// probability times 1 - exp(-n·t), which is called a hit here. The highest rank
// has the t of the one before, and only the second factor.
//
// Holding the sets' sizes at their counts leaves one unknown, the overlap x, and
// makes the parts of an Overlap add up.

// logLikelihood returns the log-likelihood of an overlap, up to a constant, and
// its first two derivatives.
type logLikelihood func(x float64) (value, slope, curvature float64)

// rankWeight is t.
func rankWeight(p precision, rank int) float64 {
	return math.Ldexp(1, -min(int(p)+rank, 64))
}

// hit returns 1 - exp(-n·t).
func hit(n, t float64) float64 { return -math.Expm1(-n * t) }

// doubled returns the hit of twice the t, which is that of the rank below.
func doubled(hit float64) float64 { return hit * (2 - hit) }

// registerLikelihood is the likelihood of two dense sketches.
type registerLikelihood struct {
	a, b float64 // the sets' sizes
	p    precision

	// Registers by the greater of their two ranks, and which sketch has it.
	greaterA, greaterB, equal [64]float64

	bottom, top int     // the lowest and highest such rank above zero
	weight      float64 // the sum of t over the merged registers
	nested      bool    // one sketch is nowhere greater
}

func (l *registerLikelihood) tally(p precision, a, b []uint8) {
	var pairs [64 * 64]uint32
	b = b[:len(a)]
	for i, rank := range a {
		pairs[(uint(rank)<<6|uint(b[i]))%uint(len(pairs))]++
	}
	l.p = p
	var allA, allB uint32
	for k := range int(p.maxRank()) + 1 {
		var inA, inB uint32
		for below := range k {
			inA += pairs[k<<6|below]
			inB += pairs[below<<6|k]
		}
		equal := pairs[k<<6|k]
		if inA+inB+equal == 0 {
			continue
		}
		l.greaterA[k], l.greaterB[k], l.equal[k] = float64(inA), float64(inB), float64(equal)
		allA, allB, l.top = allA+inA, allB+inB, k
		if l.bottom == 0 {
			l.bottom = k
		}
		if k < int(p.maxRank()) {
			l.weight += float64(inA+inB+equal) * rankWeight(p, k)
		}
	}
	l.nested = allA == 0 || allB == 0
}

func (l *registerLikelihood) at(x float64) (value, slope, curvature float64) {
	value, slope = x*l.weight, l.weight
	t := rankWeight(l.p, l.top)
	onlyA, onlyB, both := hit(l.a-x, t), hit(l.b-x, t), hit(x, t)
	// The greater of two ranks comes from an element that the other set lacks.
	greater := func(n, h float64) {
		if n > 0 {
			d := t * (1 - h) / h
			value, slope, curvature = value+n*math.Log(h), slope-n*d, curvature-n*d*(t+d)
		}
	}
	for k := l.top; k >= l.bottom; k-- {
		greater(l.greaterA[k], onlyA)
		greater(l.greaterB[k], onlyB)
		if n := l.equal[k]; n > 0 {
			// Equal ranks come from a shared element, or else from one on each side.
			z := both + (1-both)*onlyA*onlyB
			d := t * (1 - onlyA) * (1 - onlyB) * (1 - both) / z
			value, slope, curvature = value+n*math.Log(z), slope+n*d, curvature+n*d*(t-d)
		}
		if k < int(l.p.maxRank()) {
			t, onlyA, onlyB, both = 2*t, doubled(onlyA), doubled(onlyB), doubled(both)
		}
	}
	return value, slope, curvature
}

// mostTies is the most tokens told apart at one register's own rank. A sparse
// sketch has under one token to four registers, so more hardly occur.
const mostTies = 4

// tokenLikelihood is the likelihood of dense sketch B given the tokens of sparse
// sketch A, each of which is in B with probability x/a. A token above its register
// is surely not in B, and a token that ties with it may be what set it.
type tokenLikelihood struct {
	a, b float64 // the sets' sizes
	p    precision

	tied   [64][mostTies + 1]float64 // registers by rank and by the tokens that tie
	above  float64                   // tokens above their register
	top    int                       // the highest rank
	weight float64                   // the sum of t over the registers
}

// tally uses ties, which is as long as regs, as scratch space.
func (l *tokenLikelihood) tally(p precision, tokens []uint32, regs, ties []uint8) {
	l.p = p
	var counts [64]uint32
	registers.Histogram(regs, &counts)
	for k, n := range counts[:p.maxRank()+1] {
		if n == 0 {
			continue
		}
		l.tied[k][0], l.top = float64(n), k
		if k < int(p.maxRank()) {
			l.weight += float64(n) * rankWeight(p, k)
		}
	}
	clear(ties)
	for _, token := range tokens {
		switch i, rank := p.index(token), p.rankOfToken(token); {
		case rank > regs[i]:
			l.above++
		case rank == regs[i] && ties[i] < mostTies:
			l.tied[rank][ties[i]]--
			ties[i]++
			l.tied[rank][ties[i]]++
		}
	}
}

func (l *tokenLikelihood) at(x float64) (value, slope, curvature float64) {
	onlyA := l.a - x
	value = x*l.weight + l.above*math.Log(onlyA)
	slope = l.weight - l.above/onlyA
	curvature = -l.above / (onlyA * onlyA)
	t := rankWeight(l.p, l.top)
	onlyB := hit(l.b-x, t)
	for k := l.top; k > 0; k-- {
		// z is the chance that a tied token, or an element only in B, set the register.
		z := onlyB
		for ties, n := range &l.tied[k] {
			if n > 0 {
				rate := float64(ties)/onlyA - t
				d := rate * (1 - z) / z
				value, slope = value+n*math.Log(z), slope+n*d
				curvature += n * (float64(ties)/(onlyA*onlyA)*(1-z)/z - d*(rate+d))
			}
			z += (1 - z) * x / l.a
		}
		if k < int(l.p.maxRank()) {
			t, onlyB = 2*t, doubled(onlyB)
		}
	}
	return value, slope, curvature
}

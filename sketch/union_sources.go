package sketch

import "github.com/sketchdb/sketchdb/internal/registers"

// addPacked merges the packed sketches into a dense union.
func (u *Union) addPacked(sketches []*HLLPP) {
	var buffer [16]registers.Packed
	batch := buffer[:0]
	for _, s := range sketches {
		switch {
		case s.empty() || s.form != formPacked:
		case s.parameters == u.parameters:
			s.raiseFromExceptions(u.regs)
			if batch = append(batch, s.nibbles()); len(batch) == len(buffer) {
				registers.MaxPacked(u.regs, batch...)
				batch = buffer[:0]
			}
		default:
			u.unfolded = resize(u.unfolded, s.precision().registers())
			clear(u.unfolded)
			registers.MaxPacked(u.unfolded, s.nibbles())
			s.raiseFromExceptions(u.unfolded)
			registers.Fold(u.regs, u.unfolded)
		}
	}
	registers.MaxPacked(u.regs, batch...)
}

// addIfSurelyDense merges sparse sketches, of that many tokens in all, if they
// set more registers than a sparse union has tokens. Raising a register is
// several times cheaper than finding out whether a token is new.
func (u *Union) addIfSurelyDense(sketches []*HLLPP, tokens int) bool {
	limit := u.precision().sparseLimit()
	if tokens <= limit+limit/8 { // about one token in eight shares a register
		return false
	}
	u.Registers()
	u.addLists(sketches, tokens)
	u.dense = u.nonZeroRegisters() > limit
	return u.dense
}

// addTokens merges sparse sketches, of that many tokens in all, into a sparse
// union. If the union turns dense, it returns those not yet fully merged.
func (u *Union) addTokens(sketches []*HLLPP, tokens int) []*HLLPP {
	p := u.precision()
	limit := p.sparseLimit()
	u.set.reserve(min(len(u.set.members)+tokens, limit+1))
	for i, s := range sketches {
		if s.empty() {
			continue
		}
		u.spare = resize(u.spare, int(s.n))
		readTokens(u.spare, s.data)
		if from := s.precision(); from != p {
			foldTokens(u.spare, from, p)
		}
		if !u.set.addAll(u.spare, limit) {
			u.makeDense()
			return sketches[i:]
		}
	}
	return nil
}

// addLists merges the sketches held as lists, of that many tokens in all, into
// the registers.
func (u *Union) addLists(sketches []*HLLPP, tokens int) {
	// Each step of the floor halves the tokens to decode, and finding it costs
	// about as much as one token for every 256 registers.
	floor := uint8(0)
	if tokens > len(u.regs)/128 {
		floor = registers.Min(u.regs)
	}
	p := u.precision()
	for _, s := range sketches {
		switch {
		case s.empty() || s.form == formPacked:
		case s.parameters == u.parameters:
			s.raiseFromList(u.regs, floor)
		default:
			for token := range s.tokens {
				hash := s.precision().hashOfToken(token)
				raiseRegister(u.regs, p.index(uint32(hash)), p.rankOfHash(hash))
			}
		}
	}
}

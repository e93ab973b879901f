package number

import (
	"bytes"
	"errors"
	"math/big"
)

// The errors of AddLongDouble, in the order that it checks for them.
var (
	ErrIncrement = errors.New("increment is not a valid float")
	ErrCurrent   = errors.New("current value is not a valid float")
	ErrNotFinite = errors.New("increment would produce NaN or Infinity")
)

// The x87 extended format. Exponents are those of big.Float.MantExp.
const (
	mantissaBits = 64
	maxExponent  = 16384
	minExponent  = -16444 // of the smallest subnormal number
)

const (
	maxLongDoubleText = 5*1024 - 1
	printedDecimals   = 17
)

// AddLongDouble returns the text that INCRBYFLOAT gives on x86-64, whatever
// the machine. For a value that does not exist yet, current is "0".
func AddLongDouble(current, increment []byte) ([]byte, error) {
	y, ok := parseLongDouble(increment)
	if !ok {
		return nil, ErrIncrement
	}
	x, ok := parseLongDouble(current)
	if !ok {
		return nil, ErrCurrent
	}
	if x.IsInf() || y.IsInf() {
		return nil, ErrNotFinite
	}
	switch exponent := x.Add(x, y).MantExp(nil); {
	case exponent > maxExponent:
		return nil, ErrNotFinite
	case exponent < -4*printedDecimals: // spares working out thousands of zeros
		return []byte("0"), nil
	}
	text := bytes.TrimSuffix(bytes.TrimRight(x.Append(nil, 'f', printedDecimals), "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return text, nil
}

// parseLongDouble rounds once, from the exact value. Subnormal numbers keep all
// 64 bits, which no printed sum can show.
func parseLongDouble(text []byte) (*big.Float, bool) {
	if len(text) > maxLongDoubleText {
		return nil, false
	}
	l, ok := scan(text)
	f := new(big.Float).SetPrec(mantissaBits)
	switch {
	case !ok:
		return nil, false
	case l.infinite:
		return f.SetInf(l.negative), true
	case l.isZero():
		return f, true
	}

	base, radix, exponent := 10, int64(10), l.exponent-int64(len(l.fraction))
	if l.hex {
		base, radix, exponent = 16, 2, l.exponent-4*int64(len(l.fraction))
	}
	// Past this no digits could bring the number back into range.
	magnitude := max(exponent, -exponent)
	if magnitude > -minExponent+4*int64(len(text)) {
		return nil, false
	}
	digits, _ := new(big.Int).SetString(string(l.whole)+string(l.fraction), base)
	exact := new(big.Float).SetInt(digits)
	scale := new(big.Float).SetInt(new(big.Int).Exp(big.NewInt(radix), big.NewInt(magnitude), nil))
	if exponent < 0 {
		f.Quo(exact, scale)
	} else {
		f.Mul(exact, scale)
	}
	if f.MantExp(nil) > maxExponent || underflows(f) {
		return nil, false
	}
	if l.negative {
		f.Neg(f)
	}
	return f, true
}

// underflows reports whether a positive f was rounded from no more than half
// the smallest subnormal number.
func underflows(f *big.Float) bool {
	if f.MantExp(nil) >= minExponent {
		return false
	}
	order := f.Cmp(new(big.Float).SetMantExp(big.NewFloat(0.5), minExponent-1))
	return order < 0 || order == 0 && f.Acc() != big.Below
}

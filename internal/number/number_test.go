package number

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestParseDouble(t *testing.T) {
	for text, want := range map[string]float64{
		"1": 1, "+.5": 0.5, "-5.": -5, "1E2": 100, "0x1.8": 1.5, "0Xap-1": 5, "5e-324": 5e-324,
		"0e99999999999999999999": 0, "-inf": math.Inf(-1), "+Infinity": math.Inf(1),
	} {
		if got, ok := ParseDouble([]byte(text)); !ok || got != want {
			t.Errorf("%q = %v, %v, want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{"", " 1", "1 ", "1\x00", ".", "-", "1e", "0x", "0x1p", "0x1_0", "nan", "infi", "1e309", "1e-400"} {
		if got, ok := ParseDouble([]byte(text)); ok {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestAddLongDouble(t *testing.T) {
	for _, c := range []struct {
		current, increment, want string
		err                      error
	}{
		{"0.1", "0.2", "0.3", nil},
		{"1000", "0.1", "1000.09999999999999998", nil},
		{"0", "-1e-18", "0", nil},
		{"18446744073709551616", "1", "18446744073709551616", nil},
		{"0", strings.Repeat("0", 5118) + "1", "1", nil},
		{"0", strings.Repeat("0", 5119) + "1", "", ErrIncrement},
		{"x", "x", "", ErrIncrement},
		{"0", "1e99999999999999", "", ErrIncrement},
		{"", "1", "", ErrCurrent},
		{"inf", "-inf", "", ErrNotFinite},
		{"1e4932", "1e4932", "", ErrNotFinite},
	} {
		if got, err := AddLongDouble([]byte(c.current), []byte(c.increment)); string(got) != c.want || !errors.Is(err, c.err) {
			t.Errorf("%.30s + %.30s = %s, %v, want %s, %v", c.current, c.increment, got, err, c.want, c.err)
		}
	}
}

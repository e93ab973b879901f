package resp

import "testing"

func TestShortHeaderAgreesWithHeader(t *testing.T) {
	const alphabet = "0159/:-\r\nx" // with the neighbours of the digits
	short := 0
	var try func(in []byte)
	try = func(in []byte) {
		want, next := header(in, 0)
		// It looks at five bytes, and leaves signs and a third digit to header.
		if len(in) < 5 || next < 0 || in[1] == '-' || want >= 100 {
			want = -1
		} else if short++; next != 4+min(want/10, 1) {
			t.Fatalf("%q: the body is at %d, which is not where bulks looks", in, next)
		}
		if got := shortHeader(in); got != want {
			t.Fatalf("%q: got %d, want %d", in, got, want)
		}
		for i := 0; i < len(alphabet) && len(in) < 6; i++ {
			try(append(in, alphabet[i]))
		}
	}
	try([]byte("$"))
	if short == 0 {
		t.Error("no input was a short header")
	}
}

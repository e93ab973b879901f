package rdb

// LZF data is a sequence of runs:
//
//	000nnnnn                    n+1 literal bytes follow
//	nnnddddd dddddddd           repeat n+2 bytes from d+1 bytes back
//	111ddddd nnnnnnnn dddddddd  repeat n+9 bytes from d+1 bytes back

// readRun decodes the run at the front of b, which is not empty. A literal has
// distance 0, and is the length bytes before b[size].
func readRun(b []byte) (length, distance, size int, ok bool) {
	length, size = int(b[0]>>5), 2
	switch {
	case length == 0:
		length = int(b[0]) + 1
		return length, 0, 1 + length, length < len(b)
	case length == 7 && len(b) >= 3:
		length, size = length+int(b[1]), 3
	case length == 7 || len(b) < 2:
		return 0, 0, 0, false
	}
	return length + 2, int(b[0]&31)<<8 + int(b[size-1]) + 1, size, true
}

// decompress takes no memory until it has seen that data yields plain bytes.
func decompress(data []byte, plain int) ([]byte, error) {
	total := 0
	for b := data; len(b) > 0; {
		length, distance, size, ok := readRun(b)
		if !ok || distance > total || length > plain-total {
			return nil, ErrFormat
		}
		total, b = total+length, b[size:]
	}
	if total != plain {
		return nil, ErrFormat
	}

	out := make([]byte, 0, plain)
	for b := data; len(b) > 0; {
		length, distance, size, _ := readRun(b)
		if distance == 0 {
			out = append(out, b[1:size]...)
		} else {
			// A repeat may overlap what it produces.
			for from, end := len(out)-distance, len(out)+length; len(out) < end; {
				out = append(out, out[from:min(len(out), from+end-len(out))]...)
			}
		}
		b = b[size:]
	}
	return out, nil
}

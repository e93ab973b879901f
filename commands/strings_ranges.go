package commands

import "errors"

func strlen(s *Session, args [][]byte) error {
	b, err := stringOf(s.tx.Read(args[1]))
	s.out.Count(len(b))
	return err
}

func getrange(s *Session, args [][]byte) error {
	start, end, err := parseStartStop(args[2:])
	if err != nil {
		return err
	}
	b, err := stringOf(s.tx.Read(args[1]))
	if err != nil {
		return err
	}
	length, reversed := int64(len(b)), start < 0 && start > end
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0) // unlike in a list, an end before the start is the first byte
	}
	if end = min(end, length-1); reversed || start > end {
		s.out.Bulk(nil)
	} else {
		s.out.Bulk(b[start : end+1])
	}
	return nil
}

// checkStringEnd refuses to write value at offset if it would end past the
// limit. What is in the journal passed the limit of its day.
func (s *Session) checkStringEnd(offset int64, value []byte) error {
	if offset > s.settings.MaxArgument-int64(len(value)) && !s.replaying() {
		return errors.New("string exceeds maximum allowed size (proto-max-bulk-len)")
	}
	return nil
}

// replaying reports whether commands come from the journal, whose session is
// the only one without a client's id.
func (s *Session) replaying() bool { return s.id == 0 && !s.peer }

func appendString(s *Session, args [][]byte) error {
	e := s.tx.Find(args[1])
	b, err := stringOf(e)
	if err == nil {
		err = s.checkStringEnd(int64(len(b)), args[2])
	}
	switch {
	case err != nil:
		return err
	case e == nil:
		s.tx.SetString(nil, args[1], args[2], 0)
	default:
		s.tx.SetBytes(e, append(b, args[2]...))
	}
	s.out.Count(len(b) + len(args[2]))
	return nil
}

func setrange(s *Session, args [][]byte) error {
	offset, err := parseInt(args[2])
	if err != nil {
		return err
	}
	if offset < 0 {
		return errors.New("offset is out of range")
	}
	e, value := s.tx.Find(args[1]), args[3]
	b, err := stringOf(e)
	if err != nil || len(value) == 0 {
		s.out.Count(len(b))
		return err
	}
	if err := s.checkStringEnd(offset, value); err != nil {
		return err
	}
	if missing := int(offset) + len(value) - len(b); missing > 0 {
		b = append(b, make([]byte, missing)...)
	}
	if e == nil {
		e = s.tx.Create(args[1], nil)
	}
	s.tx.Edit(e)
	copy(b[offset:], value)
	s.tx.SetBytes(e, b)
	s.out.Count(len(b))
	return nil
}

package journal

const (
	// Writes are refused while this much is still free, so that those already
	// admitted commit, and a snapshot can start.
	reserve = 8 << 20

	// A write of this size is checked against the disk itself.
	largeWrite = 256 << 10

	// A journal smaller than this is not worth a snapshot.
	trimFloor = 1 << 20
)

// Admit returns the reason, if any, to refuse a write of about size bytes.
func (j *Journal) Admit(size int) error {
	if err := j.Err(); err != nil || size < largeWrite {
		return err
	}
	j.mu.Lock()
	bytes := int64(size) + int64(len(j.pending))
	j.mu.Unlock()
	return j.CheckRoom(j.Dir, j.needed()+2*bytes) // once here, once in a snapshot
}

// Err is the reason that all writes are refused, or nil.
func (j *Journal) Err() error {
	if err := j.refusal.Load(); err != nil {
		return *err
	}
	return nil
}

// needed is the free space under which writes are refused. It includes room for
// the snapshot that trims the journal, or a full disk would stay full.
func (j *Journal) needed() int64 {
	n := reserve + min(j.Bytes(), j.DataSize())
	if !j.writing.Load() {
		n += segmentCost
	}
	return n
}

func (j *Journal) checkSpace() {
	err := j.CheckRoom(j.Dir, j.needed())
	j.mu.Lock()
	defer j.mu.Unlock()
	j.shortage = err
	j.publishRefusal()
}

// publishRefusal is called with j.mu held.
func (j *Journal) publishRefusal() {
	err := j.failure
	if err == nil {
		err = j.shortage
	}
	if err == nil {
		j.refusal.Store(nil)
	} else {
		j.refusal.Store(&err)
	}
}

// WantsTrim reports whether a snapshot would end a failure, or hold off a full disk.
func (j *Journal) WantsTrim() bool {
	j.mu.Lock()
	failing, short := j.failure != nil, j.shortage != nil
	j.mu.Unlock()
	bytes := j.Bytes()
	return failing || short && bytes > 0 ||
		bytes >= trimFloor && j.CheckRoom(j.Dir, reserve+2*segmentCost+3*bytes) != nil
}

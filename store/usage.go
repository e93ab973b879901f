package store

import "math/rand/v2"

// An entry's usage is the time of its last access in ticks or, while the store
// counts frequency, that time in minutes above an 8-bit logarithmic counter
// (Morris 1978) with Redis's default constants.
const (
	usageTick = 10 // milliseconds; the time wraps after 497 days

	newFrequency    = 5 // lets a new key outlive its first sample
	frequencyFactor = 10
)

// CountFrequency chooses whether keys record how often they are used, or when.
func (s *Store) CountFrequency(on bool) { s.frequency.Store(on) }

// Idle returns the milliseconds since e was last used.
func (tx *Tx) Idle(e *Entry) int64 {
	ticks := uint32(tx.Now/usageTick) - e.usage
	if ticks > 1<<32-1<<20 { // used by a client whose clock reading is a little later
		return 0
	}
	return int64(ticks) * usageTick
}

// Frequency returns e's use counter, which falls by one each idle minute.
func (tx *Tx) Frequency(e *Entry) int64 {
	idle := max(int32(uint32(tx.Now/60_000)<<8-e.usage&^0xff)>>8, 0)
	return max(int64(e.usage&0xff)-int64(idle), 0)
}

// SetUsage gives e an idle time in milliseconds or a frequency, whichever the
// store records. A negative one is ignored.
func (tx *Tx) SetUsage(e *Entry, idle, frequency int64) {
	switch counting := tx.store.frequency.Load(); {
	case counting && frequency >= 0:
		e.usage = uint32(tx.Now/60_000)<<8 | uint32(min(frequency, 0xff))
	case !counting && idle >= 0:
		e.usage = uint32(tx.Now/usageTick - min(idle/usageTick, 1<<31))
	}
}

func (tx *Tx) use(e *Entry) {
	if w, isWindow := e.object.(*Window); isWindow {
		w.now = tx.Now / 1000
	}
	var frequency int64
	if tx.store.frequency.Load() {
		frequency = tx.Frequency(e)
		if rand.Int64N(max(frequency-newFrequency, 0)*frequencyFactor+1) == 0 {
			frequency++
		}
	}
	tx.SetUsage(e, 0, frequency)
}

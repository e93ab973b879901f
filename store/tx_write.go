package store

func (tx *Tx) insert(t *table, key []byte) *Entry {
	e := &Entry{key: string(key), born: tx.store.epoch}
	tx.SetUsage(e, 0, newFrequency)
	t.insert(e)
	return e
}

// Create makes a key that Find did not find. Its value is object, or an empty
// string if that is nil. It is open for editing.
func (tx *Tx) Create(key []byte, object Object) *Entry {
	sh := tx.shard(key)
	e := tx.insert(sh.tables[tx.DB], key)
	sh.tables[tx.DB].setValue(e, object, nil)
	tx.changed(sh, e)
	return e
}

// Edit must come before the value of e is changed in place, so that a running
// snapshot can take the old value first. If a change does follow, so must
// Changed or SetBytes.
func (tx *Tx) Edit(e *Entry) { tx.shard(e.keyBytes()).tables[tx.DB].capture(e) }

// Changed records that the value of e was changed in place.
func (tx *Tx) Changed(e *Entry) { tx.changed(tx.shard(e.keyBytes()), e) }

func (tx *Tx) changed(sh *shard, e *Entry) {
	t := sh.tables[tx.DB]
	e.changed, t.changed = tx.store.epoch, tx.store.epoch
	sh.counts.changes++
	tx.changes++
	sh.touch(tx.DB, e.key)
	t.classify(e)
	tx.account(t, e, e.Size())
}

func (tx *Tx) account(t *table, e *Entry, size int64) {
	if growth := size - e.size; growth != 0 {
		e.size = size
		t.used += growth
		tx.store.used.Add(growth)
	}
}

// SetBytes makes e the string b, which the store keeps. The expiry stays.
func (tx *Tx) SetBytes(e *Entry, b []byte) {
	sh := tx.shard(e.keyBytes())
	sh.tables[tx.DB].capture(e)
	sh.tables[tx.DB].setValue(e, nil, b)
	tx.changed(sh, e)
}

// SetString makes key a copy of value, expiring at the given time. e is what
// Find returned for key.
func (tx *Tx) SetString(e *Entry, key, value []byte, expiry int64) {
	sh := tx.shard(key)
	t := sh.tables[tx.DB]
	if e == nil {
		e = tx.insert(t, key)
	} else {
		t.capture(e)
	}
	if cap(e.bytes) > 2*len(value)+16 || cap(e.bytes) < len(value) {
		e.bytes = nil
	}
	t.setValue(e, nil, append(e.bytes[:0], value...))
	t.setExpiry(e, expiry)
	tx.changed(sh, e)
}

// SetExpiry sets when e expires, in Unix milliseconds; 0 is never.
func (tx *Tx) SetExpiry(e *Entry, at int64) {
	sh := tx.shard(e.keyBytes())
	t := sh.tables[tx.DB]
	t.capture(e)
	t.setExpiry(e, at)
	tx.changed(sh, e)
}

// Delete removes e.
func (tx *Tx) Delete(e *Entry) {
	tx.delete(tx.shard(e.keyBytes()), e)
	tx.changes++
}

func (tx *Tx) delete(sh *shard, e *Entry) {
	t := sh.tables[tx.DB]
	t.capture(e)
	t.remove(e)
	if e.born <= tx.store.lastCut {
		t.deleted = append(t.deleted, deletion{e.key, tx.store.epoch})
		t.changed = tx.store.epoch
	}
	sh.counts.changes++
	sh.touch(tx.DB, e.key)
	tx.account(t, e, 0)
}

// Move gives the value and expiry of e to key in database db, replacing what
// is there, and removes e.
func (tx *Tx) Move(e *Entry, db int, key []byte) {
	tx.Delete(e)
	object := e.object
	if w, ok := object.(parted); ok {
		object = w.freeze() // no snapshot holds its parts under the new name
	}
	tx.put(db, key, object, e.bytes, e.expiry)
}

// Copy is Move without the removal.
func (tx *Tx) Copy(e *Entry, db int, key []byte) error {
	object, err := cloneObject(e.object)
	if err == nil {
		tx.put(db, key, object, append([]byte(nil), e.bytes...), e.expiry)
	}
	return err
}

func (tx *Tx) put(db int, key []byte, object Object, bytes []byte, expiry int64) *Entry {
	defer func(selected int) { tx.DB = selected }(tx.DB)
	tx.DB = db
	sh := tx.shard(key)
	t := sh.tables[db]
	e := t.byKey[string(key)]
	if e == nil {
		e = tx.insert(t, key)
	} else {
		t.capture(e)
	}
	t.setValue(e, object, bytes)
	t.setExpiry(e, expiry)
	tx.changed(sh, e)
	return e
}

// Restore makes key hold object, or the string bytes if that is nil, in place
// of whatever it held. The store keeps the value.
func (tx *Tx) Restore(key []byte, object Object, bytes []byte, expiry int64) *Entry {
	return tx.put(tx.DB, key, object, bytes, expiry)
}

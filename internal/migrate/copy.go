package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sketchdb/sketchdb/internal/remote"
)

const (
	// lease, in milliseconds, ends a staged key that no later run sweeps away.
	lease    = "600000"
	attempts = 3

	errStagingLost = remote.Error("its partial copy was evicted, or removed by another migration; run again")
)

// transfer is a key on its way.
type transfer struct {
	*key
	occupant occupant
	action   action
	length   int // of its transaction
}

// copyBatch pipelines the keys that fit in one piece and replace nothing, and
// then takes the others one by one. It holds one value at a time.
func (m *migration) copyBatch(keys []*key) error {
	wanted, err := m.survey(keys)
	if err == nil && m.db.fieldsExpire {
		wanted, err = m.withoutExpiringFields(wanted)
	}
	if err != nil {
		return err
	}
	for _, t := range wanted {
		m.source.Send(t.read("0")...)
	}
	var sent []transfer
	var singly []*key
	for _, t := range wanted {
		reply, err := m.source.receive()
		if err != nil {
			if err := m.settle(t.name, err); err != nil {
				return err
			}
			continue
		}
		write, next := t.write("0", reply)
		expiry := t.expiry()
		var why string
		switch t.action, why = decide(t.sketch, t.occupant, m.Replace); {
		case t.action == keep:
			m.skip(t.name, why)
		case next != "0" || t.action == replace:
			singly = append(singly, t.key)
		case write == nil || expiry == nil:
			m.skip(t.name, vanished)
		default:
			t.length = t.to.begin(append([]command{write, expiry}, t.publish(t.action)...)...)
			sent = append(sent, t)
		}
	}
	for _, t := range sent {
		results, err := t.to.finish(t.length)
		if err == nil && t.action == create && results[2].Int == 0 {
			singly = append(singly, t.key) // someone has created it since the survey
		} else if err == nil {
			m.count(t.action)
		} else if err := m.settle(t.name, err); err != nil {
			return err
		}
	}
	for _, k := range singly {
		if err := m.settle(k.name, m.copyOne(k)); err != nil {
			return err
		}
	}
	return nil
}

// survey asks both servers about the keys, and returns those worth reading.
func (m *migration) survey(keys []*key) (wanted []transfer, err error) {
	for _, k := range keys {
		m.source.Send("TYPE", k.name)
		m.source.Send("PTTL", k.name)
		k.to, k.staging = m.target.of(k.name), m.target.stagingFor(k.name)
		k.to.askOccupant(k.name)
	}
	for _, k := range keys {
		replies, sourceErr := m.source.receiveAll(2)
		o, targetErr := k.to.occupant()
		if err := cmp.Or(sourceErr, targetErr); err != nil {
			if err := m.settle(k.name, err); err != nil {
				return nil, err
			}
			continue
		}
		k.kind, k.ttl, k.seen = string(replies[0].Bytes), replies[1].Int, time.Now()
		switch action, why := decide(k.kind == "string", o, m.Replace); {
		case k.kind == "none":
			m.skip(k.name, vanished)
		case kinds[k.kind].read == "":
			m.skip(k.name, fmt.Sprintf("the type %s cannot be copied", k.kind))
		case action == keep:
			m.skip(k.name, why)
		default:
			wanted = append(wanted, transfer{key: k, occupant: o})
		}
	}
	return wanted, nil
}

// publish returns the commands that move the staged value to its name.
func (k *key) publish(a action) []command {
	drop := command{"DEL", k.staging}
	switch a {
	case merge: // COPY brings the TTL, should the occupant have gone
		return []command{{"COPY", k.staging, k.name}, {"PFMERGE", k.name, k.staging}, drop}
	case replace:
		return []command{{"RENAME", k.staging, k.name}}
	}
	return []command{{"RENAMENX", k.staging, k.name}, drop}
}

func (m *migration) count(a action) {
	if a == merge {
		m.Merged++
	} else {
		m.Copied++
	}
}

// copyOne copies a key of any size, and starts again if a race spoils it.
func (m *migration) copyOne(k *key) error {
	for attempt := 1; ; attempt++ {
		err := m.stage(k)
		if err == nil {
			err = m.commit(k)
		}
		if err != nil && !isRefusal(err) {
			return err
		}
		k.to.Send("UNWATCH")
		k.to.Send("DEL", k.staging)
		if _, err := k.to.receiveAll(2); err != nil {
			return fmt.Errorf("cannot remove %s: %s", k.staging, err.Error()) // no mere refusal: the next key would build on it
		}
		if !errors.Is(err, errChanged) || attempt == attempts {
			return err
		}
	}
}

// stage builds k in the target, piece by piece, and reads its TTL afresh.
func (m *migration) stage(k *key) error {
	// A cursor survives changes to a set or hash, but a list's indexes shift.
	watched := k.kind == "list"
	if watched {
		if _, err := m.source.do("WATCH", k.name); err != nil {
			return err
		}
	}
	staged, err := m.pour(k)
	if watched && (err == nil || isRefusal(err)) {
		_, changed := m.source.transact()
		err = cmp.Or(changed, err)
	}
	if err != nil {
		return err
	}
	ttl, err := m.source.do("PTTL", k.name)
	if k.ttl, k.seen = ttl.Int, time.Now(); !staged {
		k.ttl = 0
	}
	return err
}

func (m *migration) pour(k *key) (staged bool, err error) {
	renew := command{"PEXPIRE", k.staging, lease}
	for cursor := "0"; ; {
		reply, err := m.source.do(k.read(cursor)...)
		if err != nil {
			return staged, err
		}
		var write command
		if write, cursor = k.write(cursor, reply); write != nil {
			results, err := k.to.transact(command{"EXISTS", k.staging}, write, renew)
			if err == nil && staged && results[0].Int == 0 {
				err = errStagingLost
			}
			if staged = true; err != nil {
				return staged, err
			}
		}
		if m.bar.Add(0); cursor == "0" {
			return staged, nil
		}
	}
}

// commit watches the name, so that it never replaces a key that it has not seen.
func (m *migration) commit(k *key) error {
	if _, err := k.to.do("WATCH", k.name); err != nil {
		return err
	}
	k.to.askOccupant(k.name)
	o, err := k.to.occupant()
	if err != nil {
		return err
	}
	action, why := decide(k.sketch, o, m.Replace)
	expiry := k.expiry()
	if action == keep || expiry == nil {
		m.skip(k.name, cmp.Or(why, vanished))
		return nil
	}
	if _, err = k.to.transact(append([]command{expiry}, k.publish(action)...)...); err == nil {
		m.count(action)
	}
	return err
}

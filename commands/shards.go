package commands

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/sketchdb/sketchdb/internal/cluster"
	"github.com/sketchdb/sketchdb/internal/hashslot"
	"github.com/sketchdb/sketchdb/store"
)

// A command whose keys span shards runs on one node with no locks, and asks the
// leader of each shard, its own too, a question about the keys there. A shard
// answers with the code that a single server runs.

// question is answered with the locks of the keys held. It and its answer travel
// as gobs, so their fields are exported and may be added to.
type question[A any] interface {
	answer(s *Session, keys selection) (A, error)
}

// inquiry is the start of a request; the question follows it.
type inquiry struct {
	Kind string
	Now  int64
	Keys selection
}

type outcome[A any] struct {
	Answer A
	Error  string // as a client would get it
}

// answerers are by inquiry.Kind.
var answerers = map[string]func(s *Session, in *inquiry, rest *gob.Decoder) any{}

func kindOf(q any) string { return strings.TrimPrefix(fmt.Sprintf("%T", q), "commands.") }

// answers lets other nodes ask a question. The name of its type is on the wire.
func answers[A any, Q question[A]](zero Q) {
	answerers[kindOf(zero)] = func(s *Session, in *inquiry, rest *gob.Decoder) any {
		var q Q
		var o outcome[A]
		err := rest.Decode(&q)
		if err == nil {
			err = s.lockSelection(in.Keys)
		}
		if err == nil {
			s.tx.Now = in.Now
			o.Answer, err = q.answer(s, in.Keys)
		}
		if s.tx.Unlock(); s.batch.reign != 0 && s.engine.node.Confirm(s.batch.reign) != nil {
			err = errNotLeading
		}
		if err != nil {
			return outcome[A]{Error: errorText(err)}
		}
		return o
	}
}

func (s *Session) lockSelection(keys selection) error {
	var locks store.Locks
	view := s.engine.node.View()
	for _, key := range keys.Keys {
		if locks |= store.LockFor(key); !view.Joined() || view.Owner(hashslot.Of(key)) != view.Shard {
			return errWrongShard
		}
	}
	if keys.Match {
		locks = store.AllLocks
	}
	return s.acquire(locks, readonly)
}

func appendGobs(prefix []byte, values ...any) ([]byte, error) {
	b := bytes.NewBuffer(prefix)
	encoder := gob.NewEncoder(b)
	for _, v := range values {
		if err := encoder.Encode(v); err != nil {
			return nil, err
		}
	}
	return b.Bytes(), nil
}

// answerInquiry serves what askShards sends.
func (s *Session) answerInquiry(request []byte) ([]byte, error) {
	var in inquiry
	decoder := gob.NewDecoder(bytes.NewReader(request))
	if err := decoder.Decode(&in); err != nil {
		return nil, err
	}
	answer := answerers[in.Kind]
	if answer == nil {
		return nil, fmt.Errorf("unknown question %q; are all nodes of one version?", in.Kind)
	}
	s.beginBatch()
	return appendGobs(nil, answer(s, &in, decoder))
}

// askShards returns the answer of each shard that may hold some of the keys. It
// gives up the session's locks.
func askShards[A any](s *Session, keys selection, q question[A]) ([]A, error) {
	s.tx.Unlock()
	view := s.engine.node.View()
	parts := make([]selection, len(view.Shards))
	for _, key := range keys.Keys {
		part := &parts[view.Owner(hashslot.Of(key))]
		part.Keys = append(part.Keys, key)
	}
	var shards []int
	for i := range parts {
		if parts[i].Match, parts[i].Pattern = keys.Match, keys.Pattern; keys.Match || parts[i].Keys != nil {
			shards = append(shards, i)
		}
	}
	all := make([]A, len(shards))
	return all, inParallel(len(shards), func(i int) error {
		request, err := appendGobs([]byte{peerInquiry}, inquiry{kindOf(q), s.tx.Now, parts[shards[i]]}, q)
		if err != nil {
			return err
		}
		reply, err := s.forward(shards[i], request)
		if err != nil {
			return err
		}
		var o outcome[A]
		if err := gob.NewDecoder(bytes.NewReader(reply)).Decode(&o); err != nil {
			return fmt.Errorf("cannot read the answer of %s: %w", view.Name(shards[i]), err)
		}
		switch all[i] = o.Answer; o.Error {
		case "":
			return nil
		case string(errNotLeading):
			return errShardDown(view, shards[i], errors.New("is changing its leader"))
		}
		return codedError(o.Error)
	})
}

func (s *Session) forward(shard int, request []byte) ([]byte, error) {
	reply, err := s.engine.node.Forward(s.engine.alive, shard, request)
	if err != nil {
		return nil, errShardDown(s.engine.node.View(), shard, err)
	}
	return reply, nil
}

func errShardDown(view *cluster.View, shard int, cause error) error {
	return codedError(fmt.Sprintf("CLUSTERDOWN The %s %v", view.Name(shard), cause))
}

// inParallel runs tasks 0 to n-1 and returns the first one's error. A panic in
// one is raised again in the caller.
func inParallel(n int, task func(i int) error) error {
	failures, panics := make([]error, n), make([]string, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					panics[i] = fmt.Sprintf("%v\n%s", cause, debug.Stack())
				}
			}()
			failures[i] = task(i)
		})
	}
	if running.Wait(); cmp.Or(panics...) != "" {
		panic(cmp.Or(panics...))
	}
	return cmp.Or(failures...)
}

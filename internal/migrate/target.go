package migrate

import (
	"context"
	"crypto/rand"
	"strconv"

	"github.com/sketchdb/sketchdb/internal/hashslot"
	"github.com/sketchdb/sketchdb/internal/remote"
)

const stagingPrefix = "sketchdb-migrate:staging:"

// target is one SketchDB server, or the leaders of a cluster. Its Router only
// says which has a key: it may repeat and reorder commands, which transactions
// cannot bear. So a run stops at a change of leader.
type target struct {
	router  *remote.Router
	servers map[string]*server // by address
	staging string
}

func connectTarget(ctx context.Context, o *remote.Options) (*target, error) {
	router, err := remote.Route(ctx, o)
	if err != nil {
		return nil, err
	}
	defer router.Close()
	t := &target{router, map[string]*server{}, stagingPrefix + rand.Text()}
	for _, leader := range router.Leaders() {
		s, err := connect(ctx, "target", leader.Options)
		if err != nil {
			t.close()
			return nil, leader.Blame(err)
		}
		t.servers[leader.Addr] = s
	}
	return t, nil
}

func (t *target) close() {
	for _, s := range t.servers {
		s.close()
	}
}

// of returns the server that holds a key.
func (t *target) of(name string) *server { return t.servers[t.router.LeaderOf(name)] }

// stagingFor returns the name under which a key is built, which is in its slot.
func (t *target) stagingFor(name string) string { return t.staging + hashslot.Tag(name) }

func (t *target) use(db int) error {
	for _, s := range t.servers {
		if _, err := s.do("SELECT", strconv.Itoa(db)); err != nil {
			return err
		}
	}
	return nil
}

// sweep removes what an interrupted run was building.
func (t *target) sweep() error {
	for _, s := range t.servers {
		err := s.scan(stagingPrefix+"*", func(names []string) error {
			for _, name := range names { // they may be in several slots
				s.Send("DEL", name)
			}
			_, err := s.receiveAll(len(names))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Package demo fills a server with generated visits to an imaginary product,
// and keeps them coming.
package demo

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/sketchdb/sketchdb/internal/inproc"
)

const (
	day     = 86400
	history = 90 * day
	// A user joins every so many seconds, and users are numbered as they join.
	joinInterval = 60
	// A newcomer keeps coming for about this long.
	interest = 6 * day
	// The product is this much older than its history.
	headStart = 200 * day
	// A campaign draws a crowd this long before the history ends.
	campaignAge = 19 * day
)

// streams are the product's platforms. Each user has one of their own, and
// sometimes turns up on another.
var streams = []struct {
	key   string
	share int // of every 10 users
}{{"demo:web", 5}, {"demo:ios", 3}, {"demo:android", 2}}

// Traffic writes visits through a client, which it then owns.
type Traffic struct {
	client *inproc.Client
	random *rand.Rand
	launch int64
}

// Start writes the history up to now.
func Start(client *inproc.Client) (*Traffic, error) {
	now := time.Now().Unix()
	t := &Traffic{client: client, random: rand.New(rand.NewPCG(1, 2)), launch: now - history - headStart}
	for _, s := range streams {
		client.Send("PFRESERVE", s.key, "BUCKET", "1m", "KEEP", "1m", "FOREVER")
	}
	for at := (now - history) / day * day; at < now; {
		length := int64(900)
		if at > now-3*day {
			length = min(60, now-at)
		}
		if err := t.write(at, length); err != nil {
			return nil, err
		}
		at += length
	}
	// Tiers come last, so that the history ages once and not at every bucket.
	for _, s := range streams {
		client.Send("PFALTER", s.key, "KEEP", "1m", "2d", "KEEP", "15m", "FOREVER")
	}
	return t, t.flush()
}

// Continue writes each second's visits until done is closed.
func (t *Traffic) Continue(done <-chan struct{}) {
	defer t.client.Close()
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case now := <-ticker.C:
			_ = t.write(now.Unix(), 1) // someone may have replaced a key, which is theirs to do
		}
	}
}

// rate is visits a second: growing, highest in the afternoon, lower at weekends,
// and lifted for some days by the campaign.
func (t *Traffic) rate(at int64) float64 {
	age := float64(at-t.launch) / (history + headStart)
	daily := 1 + 0.6*math.Cos(2*math.Pi*float64(at%day-15*3600)/day)
	weekly := [...]float64{0.76, 1.04, 1.1, 1.08, 1.06, 0.97, 0.72}[time.Unix(at, 0).UTC().Weekday()]
	mood := 1 + 0.04*math.Sin(float64(at/day*(at/day)%97))
	if since := at - (t.launch + headStart + history - campaignAge); since > 0 {
		mood += 0.7 * math.Exp(-float64(since)/(3*day))
	}
	return 0.2 * age * age * age * daily * weekly * mood
}

// visitor favours those who joined lately, so that cohorts fade.
func (t *Traffic) visitor(at int64) int64 {
	newest := (at - t.launch) / joinInterval
	switch t.random.IntN(8) {
	case 0:
		return t.random.Int64N(newest) / 41 * 41 // the regulars
	case 1:
		return t.random.Int64N(newest)
	}
	return max(0, newest-int64(t.random.ExpFloat64()*interest/joinInterval))
}

func (t *Traffic) write(at, seconds int64) error {
	adds := make([][]string, len(streams))
	for range int(t.rate(at)*float64(seconds)*(0.9+0.2*t.random.Float64()) + t.random.Float64()) {
		user := t.visitor(at)
		choice := int(user % 10)
		if t.random.IntN(8) == 0 {
			choice = t.random.IntN(10)
		}
		i := 0
		for ; choice >= streams[i].share; i++ {
			choice -= streams[i].share
		}
		adds[i] = append(adds[i], strconv.FormatInt(user, 10))
	}
	for i, users := range adds {
		if len(users) > 0 {
			t.client.Send(append([]string{"PFADDAT", streams[i].key, strconv.FormatInt(at, 10)}, users...)...)
		}
	}
	return t.flush()
}

func (t *Traffic) flush() error {
	if _, failure, failed := bytes.Cut(t.client.Flush(), []byte("-")); failed {
		return fmt.Errorf("cannot write the demo's data: %.200q", failure)
	}
	return nil
}

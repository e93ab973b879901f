package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

const (
	addsInPipeline = 64
	// A sketch this small changes at nearly every new element, on both sides.
	addsPerKey = 4 * addsInPipeline
)

// replicatedAdds has a load generator of its own, as redis-benchmark cannot end
// a pipeline with WAIT. Both sides log to disk, and sync once a second.
type replicatedAdds struct{ changing bool }

// replicaSet is a leader and its two followers.
type replicaSet struct {
	nodes []*side
	add   func(key, element string) []string
	wait  bool
}

func (r replicatedAdds) measure(b *bench) (result, error) {
	return onCluster(b, 1, 3, func(cluster harness.Cluster) (res result, err error) {
		ours := &replicaSet{add: func(key, element string) []string { return []string{"PFADDAT", key, "1800000000", element} }}
		redis := &replicaSet{add: func(key, element string) []string { return []string{"PFADD", key, element} }, wait: true}
		defer func() { err = errors.Join(err, ours.close(), redis.close()) }()
		if err := errors.Join(ours.connect(cluster), redis.startRedis(b.redisPath)); err != nil {
			return res, err
		}
		var samples [2][]addsSample
		for run := range b.runs + 1 { // the first warms up
			for i, set := range []*replicaSet{ours, redis} {
				got, err := r.run(set, run)
				if err != nil {
					return res, err
				}
				samples[i] = append(samples[i], got)
			}
		}
		byRate := func(s addsSample) float64 { return s.perSecond }
		one, other := median(samples[0][1:], byRate), median(samples[1][1:], byRate)
		return result{one.String(), other.String(), one.perSecond / other.perSecond}, nil
	})
}

func (s *replicaSet) join(server *harness.Server, err error) error {
	node, err := newSide(server, err)
	if err == nil {
		s.nodes = append(s.nodes, node)
	}
	return err
}

func (s *replicaSet) connect(cluster harness.Cluster) error {
	leader, err := cluster.Leader(0)
	first := slices.Index(cluster[0], leader)
	for i := 0; i < 3 && err == nil; i++ {
		err = s.join(cluster[0][(first+i)%3], nil)
	}
	return err
}

func (s *replicaSet) startRedis(path string) error {
	flags := []string{"--save", "", "--appendonly", "yes", "--appendfsync", "everysec", "--repl-diskless-sync-delay", "0"}
	for i := range 3 {
		if err := s.join(harness.Start(path, flags...)); err != nil {
			return err
		}
		if i == 0 {
			flags = append(flags, "--replicaof", "127.0.0.1", strconv.Itoa(s.nodes[0].server.Port))
		}
	}
	return patiently(func() error {
		s.nodes[0].Queue("SET", "ready", "1")
		if reply, err := s.nodes[0].Do("WAIT", "2", "100"); err != nil || reply.Int < 2 {
			return errors.Join(err, errors.New("the replicas of Redis do not follow"))
		}
		return nil
	})
}

func (s *replicaSet) close() (err error) {
	for _, node := range s.nodes {
		node.Close()
		if s.wait { // a cluster closes its own
			err = errors.Join(err, node.server.Close())
		}
	}
	return err
}

func (s *replicaSet) cpuSeconds() (sum float64, err error) {
	for _, node := range s.nodes {
		seconds, nodeErr := node.cpuSeconds()
		sum, err = sum+seconds, errors.Join(err, nodeErr)
	}
	return sum, err
}

type addsSample struct {
	sample          // latencies are of a pipeline, and CPU is of all three servers
	changed float64 // percent of the adds
}

func (s addsSample) String() string { return fmt.Sprintf("%v · %.0f%% changed", s.sample, s.changed) }

func (r replicatedAdds) run(set *replicaSet, run int) (addsSample, error) {
	var mu sync.Mutex
	var millis []float64
	var changed int64
	var running sync.WaitGroup
	before, err := set.cpuSeconds()
	start := time.Now()
	for client := range clients {
		running.Go(func() {
			times, n, clientErr := r.send(set, fmt.Sprint(run, ":", client, ":"), start.Add(2*time.Second))
			mu.Lock()
			defer mu.Unlock()
			if millis, changed = append(millis, times...), changed+n; err == nil {
				err = clientErr
			}
		})
	}
	running.Wait()
	elapsed := time.Since(start).Seconds()
	after, cpuErr := set.cpuSeconds()
	if err := errors.Join(err, cpuErr); err != nil {
		return addsSample{}, err
	}
	slices.Sort(millis)
	adds := float64(len(millis) * addsInPipeline)
	rates := sample{perSecond: adds / elapsed, p50: millis[len(millis)/2], p99: millis[len(millis)*99/100], cpu: (after - before) * 1e6 / adds}
	return addsSample{rates, 100 * float64(changed) / adds}, nil
}

// send returns the time of each pipeline, and how many adds changed a sketch.
func (r replicatedAdds) send(set *replicaSet, prefix string, end time.Time) (millis []float64, changed int64, err error) {
	c, err := harness.Dial(set.nodes[0].server.Addr())
	if err != nil {
		return nil, 0, err
	}
	defer c.Close()
	for n := 0; n == 0 || time.Now().Before(end); n += addsInPipeline {
		key := prefix
		if r.changing {
			key += strconv.Itoa(n / addsPerKey)
		}
		for i := range addsInPipeline {
			c.Queue(set.add(key, strconv.Itoa(n%addsPerKey+i))...)
		}
		if set.wait {
			c.Queue("WAIT", "1", "0") // with the primary, a majority
		}
		sent := time.Now()
		replies, err := c.FlushOK()
		if err != nil {
			return nil, 0, err
		}
		millis = append(millis, time.Since(sent).Seconds()*1000)
		for _, reply := range replies[:addsInPipeline] {
			changed += reply.Int
		}
	}
	return millis, changed, nil
}

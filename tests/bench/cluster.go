package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sketchdb/sketchdb/tests/internal/harness"
)

var (
	clusterAdds = row{"cluster-adds", "`PFADDAT` on a shard of three against `PFADD` with two replicas and `WAIT`, pipelines of 64, nearly all changing a sketch",
		target{}, replicatedAdds{changing: true}.measure}
	clusterRepeats = row{"cluster-repeats", "The same, with elements already counted", target{}, replicatedAdds{}.measure}
	clusterQuery   = row{"cluster-query-bytes", "Bytes between nodes for a `PFQUERY` of 4 steps over 6 dense streams on three shards, at ten times the events",
		atMost(1.05), bytesMoved("PFQUERY 0 240 KEYS 6 " + strings.Join(spreadStreams, " ") + " STEP 1m")}
	clusterRange = row{"cluster-range-bytes", "The same for a `PFCOUNTRANGE` of their union",
		atMost(1.05), bytesMoved("PFCOUNTRANGE " + spreadStreams[0] + " 0 240 UNION 5 " + strings.Join(spreadStreams[1:], " "))}
	clusterFailover = row{"cluster-failover", "From `kill -9` of a leader to the next acknowledged write, at worst", target{5, 5, true, " s"}, failover}
)

// spreadStreams has two keys on each of three shards.
var spreadStreams = []string{"{b}1", "{b}2", "{c}1", "{c}2", "{a}1", "{a}2"}

// onCluster measures with nothing else running.
func onCluster(b *bench, shards, perShard int, measure func(harness.Cluster) (result, error)) (result, error) {
	if err := b.close(); err != nil {
		return result{}, err
	}
	cluster, err := harness.StartCluster(shards, perShard)
	if err != nil {
		return result{}, err
	}
	res, err := measure(cluster)
	return res, errors.Join(err, cluster.Close())
}

// patiently repeats a step until it succeeds.
func patiently(step func() error) error {
	for deadline := time.Now().Add(harness.Patience); ; time.Sleep(10 * time.Millisecond) {
		if err := step(); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

func routed(r *harness.Router, args ...string) (harness.Reply, error) {
	reply, err := r.Do(args...)
	if err == nil && reply.IsError() {
		err = fmt.Errorf("%s: %s", args[0], reply.Text)
	}
	return reply, err
}

func bytesMoved(query string) func(*bench) (result, error) {
	const minutes, batch, fewer = 4, 20_000, 20_000 // elements of one stream in a minute
	return func(b *bench) (result, error) {
		return onCluster(b, 3, 1, func(cluster harness.Cluster) (result, error) {
			r := harness.NewRouter(cluster[0][0].Addr())
			defer r.Close()
			var moved []float64
			events := 0
			for _, perBucket := range []int{fewer, 10 * fewer} {
				for buckets := minutes * len(spreadStreams); events < perBucket*buckets; {
					bucket := events / batch % buckets
					add := []string{"PFADDAT", spreadStreams[bucket/minutes], strconv.Itoa(bucket % minutes * 60)}
					for range batch {
						add, events = append(add, strconv.Itoa(events)), events+1
					}
					if _, err := routed(r, add...); err != nil {
						return result{}, err
					}
				}
				before, err := forwardedBytes(cluster)
				_, queryErr := routed(r, strings.Fields(query)...)
				after, afterErr := forwardedBytes(cluster)
				if err := errors.Join(err, queryErr, afterErr); err != nil {
					return result{}, err
				}
				if moved = append(moved, after-before); after == before {
					return result{}, errors.New("the query asked no other shard")
				}
			}
			text := fmt.Sprintf("%s B at %s events against %s B", figure(moved[1]), figure(float64(events)), figure(moved[0]))
			return result{ours: text, ratio: moved[1] / moved[0]}, nil
		})
	}
}

func forwardedBytes(cluster harness.Cluster) (sum float64, err error) {
	for _, node := range cluster.Nodes() {
		r := harness.NewRouter(node.Addr())
		info, err := routed(r, "CLUSTER", "INFO")
		if r.Close(); err != nil {
			return 0, err
		}
		for line := range strings.FieldsSeq(info.Text) {
			if name, value, _ := strings.Cut(line, ":"); strings.HasPrefix(name, "cluster_forwarded_bytes_") {
				n, err := strconv.ParseFloat(value, 64)
				if err != nil {
					return 0, err
				}
				sum += n
			}
		}
	}
	return sum, nil
}

func failover(b *bench) (result, error) {
	return onCluster(b, 1, 3, func(cluster harness.Cluster) (result, error) {
		var seconds []float64
		for kills := range int64(3 * b.runs) {
			leader, err := cluster.Leader(0)
			if err != nil {
				return result{}, err
			}
			other := cluster[0][(slices.Index(cluster[0], leader)+1)%3]
			r := harness.NewRouter(other.Addr())
			var count harness.Reply
			write := func() (err error) {
				count, err = routed(r, "INCR", "writes")
				return err
			}
			if err := patiently(write); err != nil {
				return result{}, err
			}
			start, acknowledged := time.Now(), count.Int
			leader.Kill()
			err = patiently(write)
			seconds = append(seconds, time.Since(start).Seconds())
			if r.Close(); err == nil && count.Int <= acknowledged {
				err = fmt.Errorf("kill %d lost an acknowledged write", kills+1)
			}
			if err := errors.Join(err, leader.Start()); err != nil {
				return result{}, err
			}
		}
		middle, worst := median(seconds, func(s float64) float64 { return s }), slices.Max(seconds)
		return result{ours: fmt.Sprintf("%s s; median %s s of %d", figure(worst), figure(middle), len(seconds)), ratio: worst}, nil
	})
}

package study

import "time"

// speed times adds and merges, as ratios to HyperLogLog++. It uses one core,
// and takes each algorithm's best of interleaved rounds to see past other load.
func (s *study) speed() findings {
	const n, clockSteps, merges = 200_000, 200, 4
	algorithms := lineUp(2 * n)
	mine, theirs, in := make([]uint64, n), make([]uint64, n), s.source(0)
	in.read(mine)
	in.read(theirs)
	fill := func(c counter, hashes []uint64) {
		for step := range clockSteps {
			setClock(c, step, clockSteps)
			c.add(hashes[step*n/clockSteps : (step+1)*n/clockSteps])
		}
	}
	others := s.counters(algorithms...)
	for _, c := range others {
		fill(c, theirs)
	}

	rounds := min(s.Trials, 9)
	bar := s.bar(rounds)
	defer bar.Clear()
	adding, merging := make([]time.Duration, len(algorithms)), make([]time.Duration, len(algorithms))
	for range rounds {
		for i, a := range algorithms {
			filled := a.build(a.precision, s.Hash)
			keepBest(&adding[i], func() { fill(filled, mine) })
			for range merges {
				// A fresh receiver, as merging the same sketch again changes nothing.
				receiver := a.build(a.precision, s.Hash)
				receiver.merge(filled)
				keepBest(&merging[i], func() { receiver.merge(others[i]) })
			}
		}
		bar.Add(1)
	}

	t := newTable("speed", "Time taken at about Redis's error, where HyperLogLog++ takes 1", "algorithm", "add", "merge")
	adds := panel{title: "Adding 200,000 hashes to an empty sketch", x: "Time, where HyperLogLog++ takes 1"}
	joins := panel{title: "Merging two such sketches", x: adds.x}
	for i, a := range algorithms {
		add, merge := float64(adding[i])/float64(adding[0]), float64(merging[i])/float64(merging[0])
		t.add(a.name, add, merge)
		adds.bars, joins.bars = append(adds.bars, amount{a.name, add}), append(joins.bars, amount{a.name, merge})
	}
	return findings{[]*table{t}, []chart{{"speed", []panel{adds, joins}}}}
}

func keepBest(best *time.Duration, work func()) {
	start := time.Now()
	work()
	if took := max(time.Since(start), 1); *best == 0 || took < *best {
		*best = took
	}
}

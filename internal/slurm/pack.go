package slurm

import "slices"

const (
	worthwhile = 60.0 // seconds of work that make up for a job's start
	spread     = 4    // the fewest jobs, even for little work
	manyJobs   = 4000 // past this, jobs grow longer rather than more
	waves      = 4    // jobs per slot under MaxJobs, so that the slots end together
)

// pack groups tasks, in order, into the work of one job each.
func pack(tasks []Task, o Options) [][]string {
	seconds := func(t Task) float64 {
		if t.Seconds > 0 {
			return min(t.Seconds, 1e9)
		}
		return worthwhile
	}
	var total float64
	for _, t := range tasks {
		total += seconds(t)
	}
	fewest, most := spread, manyJobs
	if o.MaxJobs > 0 {
		fewest, most = min(spread, o.MaxJobs), waves*min(o.MaxJobs, manyJobs)
	}
	// A job works on a row of tasks at once. Rows are full, unless that would leave one job only.
	row := min(max(o.CPUs, 1), (len(tasks)+1)/2)
	target := min(max(worthwhile*float64(row), total/float64(most)), total/float64(fewest))
	if limit, _ := o.timeLimit(); limit > 0 {
		target = min(target, limit.Seconds()/2*float64(row)) // estimates are rough
	}

	var packs [][]string
	var load float64
	for tasks := range slices.Chunk(tasks, max(row, 1)) {
		var ids []string
		var work float64
		for _, t := range tasks {
			ids, work = append(ids, t.ID), work+seconds(t)
		}
		if len(packs) == 0 || load+work > target*(1+1e-9) {
			packs, load = append(packs, nil), 0
		}
		last := &packs[len(packs)-1]
		*last, load = append(*last, ids...), load+work
	}
	return packs
}

// split cuts a dead job's tasks into smaller packs, in case they were too much for one.
func split(ids []string, o Options) [][]string {
	return slices.Collect(slices.Chunk(ids, max((len(ids)+spread-1)/spread, min(o.CPUs, len(ids)/2))))
}

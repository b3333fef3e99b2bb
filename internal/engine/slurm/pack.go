package slurm

import "slices"

const (
	worthwhileSeconds = 60.0 // of work, which make up for a job's start
	fewestJobs        = 4    // even for little work
	manyJobs          = 4000 // past this, jobs grow longer rather than more
	jobsPerSlot       = 4    // under MaxJobs, so that the slots end together

	maxEstimate   = 1e9  // seconds; it keeps sums finite
	roundingSlack = 1e-9 // so that a pack that just fits is not cut by a rounding error
)

// pack groups tasks, in order, into the work of one job each.
func pack(tasks []Task, o Options) [][]string {
	seconds := func(t Task) float64 {
		if t.Seconds > 0 {
			return min(t.Seconds, maxEstimate)
		}
		return worthwhileSeconds
	}
	var total float64
	for _, t := range tasks {
		total += seconds(t)
	}
	fewest := fewestJobs
	most := manyJobs
	if o.MaxJobs > 0 {
		fewest = min(fewestJobs, o.MaxJobs)
		most = jobsPerSlot * min(o.MaxJobs, manyJobs)
	}
	// A job works on a row of tasks at once. Rows are full, unless that would leave one job only.
	row := min(max(o.CPUs, 1), (len(tasks)+1)/2)
	target := max(worthwhileSeconds*float64(row), total/float64(most)) // seconds of work in a job
	target = min(target, total/float64(fewest))
	if limit, _ := o.timeLimit(); limit > 0 {
		target = min(target, limit.Seconds()/2*float64(row)) // estimates are rough
	}

	var packs [][]string
	var load float64
	for tasks := range slices.Chunk(tasks, max(row, 1)) {
		var ids []string
		var work float64
		for _, t := range tasks {
			ids = append(ids, t.ID)
			work += seconds(t)
		}
		if len(packs) == 0 || load+work > target*(1+roundingSlack) {
			packs = append(packs, nil)
			load = 0
		}
		last := &packs[len(packs)-1]
		*last = append(*last, ids...)
		load += work
	}
	return packs
}

// split cuts a dead job's tasks into smaller packs, in case they were too much for one.
func split(ids []string, o Options) [][]string {
	size := (len(ids) + fewestJobs - 1) / fewestJobs
	size = max(size, min(o.CPUs, len(ids)/2)) // a task for each CPU, while that leaves two packs
	return slices.Collect(slices.Chunk(ids, size))
}

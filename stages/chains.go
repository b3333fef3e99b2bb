package stages

import (
	"fmt"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/model"
	"vmcpipe/internal/surrogate/kolmogorov"
	"vmcpipe/schemas"
)

// chainsOp is the sample stage of a Kolmogorov problem.
var chainsOp = &task.Op{Name: "sample-chains", Revision: 1, Roles: []string{schemas.RolePoints},
	Run: withKolmogorov(runChains)}

type chainsKey struct {
	schemas.Density
	Dimension int    `json:"dimension"`
	Count     int    `json:"count"`
	Seed      uint64 `json:"seed"`
}

type chainsSummary struct {
	Count         int      `json:"count"`
	Chains        int      `json:"chains"`
	Thinning      int      `json:"thinning"`
	Acceptance    float64  `json:"acceptance"`
	EffectiveSize float64  `json:"effective_sample_size"`
	RHat          float64  `json:"r_hat"`
	Warnings      []string `json:"warnings,omitempty"`
}

func densityOf(m *model.Model) schemas.Density {
	return schemas.Density{Potential: m.Kolmogorov.Potential.String(), Sigma: m.Kolmogorov.Sigma}
}

func checkChains(c *task.Checker, count int) error {
	if limit := kolmogorov.MaxCoordinates / len(modelOf(c).Parameters); count > limit {
		return c.Node.At("count").Errorf("%d is out of range; in this dimension it must be at most %d", count, limit)
	}
	return nil
}

func pointsFromChains(p task.Planner, count int, seed uint64) (*task.Result, error) {
	d := len(modelOf(p).Parameters)
	key := chainsKey{densityOf(modelOf(p)), d, count, seed}
	memory := 4 * 8 * int64(count) * int64(d)
	chains := task.Task{Op: chainsOp, Settings: key, Class: task.Setup, Memory: memory}
	record, summary, err := doOne[chainsSummary](p, chains)
	if err != nil {
		return nil, err
	}
	return &task.Result{Objects: record.Outputs, Summary: summary, Warnings: summary.Warnings,
		Detail: &sampleSet{shards: []shard{{object: record.Outputs[0], rows: count}}},
		Headline: fmt.Sprintf("%s; acceptance %.2f, effective size %.0f, R-hat %.3f",
			wording.Counted(count, "point"), summary.Acceptance, summary.EffectiveSize, summary.RHat)}, nil
}

func runChains(w *task.Work, equation *model.Kolmogorov) (task.Output, error) {
	var key chainsKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	draws, err := kolmogorov.Sample(w.Context, equation.Potential.Eval, key.Dimension, key.Sigma, key.Count, key.Seed)
	if err != nil {
		return task.Output{}, err
	}
	summary := chainsSummary{Count: key.Count, Chains: draws.Chains, Thinning: draws.Thinning,
		Acceptance: draws.Acceptance, EffectiveSize: draws.EffectiveSize, RHat: draws.RHat, Warnings: draws.Warnings}
	return output(summary, part{schemas.RolePoints, newPoints(equation.Parameters, 0, draws.Points.Data, nil)})
}

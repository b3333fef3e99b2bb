package fit

import (
	"context"
	"slices"

	"vmcpipe/internal/prob/stats"
)

const (
	// maxRefits bounds the further fits for ever smaller outputs. The last scales all that are left alike.
	maxRefits = 2
	// An output is neglected if its spread is this many times below the largest, and its error on its own scale
	// this many times above that of all together.
	neglect = 10
	// fineEnough is an error, over an output's spread, that no further fit is spent on.
	fineEnough = 1e-9
)

// refitSmallOutputs fits the outputs again that larger ones have drowned, and takes them into r.
func (j *job) refitSmallOutputs(ctx context.Context, r *Result, refitsLeft int) error {
	// A sum of trains would break a cap on the rank, and a checkpoint serves one descent.
	if j.Balance || j.MaxRank > 0 || j.Method == BlockASD || refitsLeft == 0 || r.HeldOut == 0 {
		return nil
	}
	small := j.neglected(r)
	if len(small) == 0 {
		return nil
	}
	part := j.restrictedTo(small)
	part.Balance = refitsLeft == 1 || len(small) <= maxSeparate
	refitted, err := part.fit(ctx)
	if err != nil {
		return err
	}
	if err := part.refitSmallOutputs(ctx, refitted.Result, refitsLeft-1); err != nil {
		return err
	}
	r.replaceOutputs(small, refitted.Result)
	return nil
}

func (j *job) neglected(r *Result) (outputs []int) {
	worst, _ := stats.Worst(r.Outputs)
	for k, o := range r.Outputs {
		drowned := o.Unexplained > max(neglect*r.Unexplained, fineEnough)
		if j.Tolerance > 0 {
			drowned = !j.resolves(o)
		}
		if drowned && neglect*o.Spread < worst.Spread {
			outputs = append(outputs, k)
		}
	}
	return outputs
}

// restrictedTo is the job of fitting some outputs alone.
func (j *job) restrictedTo(outputs []int) *job {
	part := *j
	part.Outputs = len(outputs)
	part.OutputNames = nil
	part.progress = j.progress.part(1, 1)
	part.Scan = func(yield func([]float64) error) error {
		return j.Scan(func(rows []float64) error {
			var picked []float64
			for row := range slices.Chunk(rows, j.Outputs) {
				for _, k := range outputs {
					picked = append(picked, row[k])
				}
			}
			return yield(picked)
		})
	}
	return &part
}

// replaceOutputs takes those of the outputs from part, which has fitted them alone, that it fits better.
func (r *Result) replaceOutputs(outputs []int, part *Result) {
	kept := slices.Repeat([]float64{1}, len(r.Outputs))
	taken := make([]float64, len(outputs))
	for i, k := range outputs {
		if part.Outputs[i].Unexplained < r.Outputs[k].Unexplained {
			kept[k], taken[i] = 0, 1
			r.Outputs[k] = part.Outputs[i]
			r.Kept.take(k, part.Kept, i)
		}
	}
	if !slices.Contains(taken, 1) {
		return
	}
	r.Function = r.Function.Scaled(kept).Plus(part.Function.Scaled(taken).Placed(outputs, len(kept)))
	r.Terms += part.Terms
	r.Method = jointMethod(r.Method, part.Method, r.Function)
}

// resolves tells whether an output is fitted well enough on its own scale.
func (j *job) resolves(o stats.OutputError) bool {
	return o.High <= j.acceptableError() && o.Unexplained <= poorUnexplained
}

// acceptableError bounds the upper end of an error's interval.
func (j *job) acceptableError() float64 {
	if j.Tolerance > 0 {
		return j.Tolerance
	}
	return poorError
}

// judgeOutputs names the outputs that are not resolved, and raises the errors to those of the worst output.
func (j *job) judgeOutputs(r *Result) {
	if j.Outputs == 1 || r.HeldOut == 0 {
		return
	}
	for k, o := range r.Outputs {
		if !j.resolves(o) {
			r.Unresolved = append(r.Unresolved, k)
		}
	}
	worst, _ := stats.Worst(r.Outputs)
	r.Error = max(r.Error, worst.Error)
	r.ErrorLow = max(r.ErrorLow, worst.Low)
	r.ErrorHigh = max(r.ErrorHigh, worst.High)
	r.Unexplained = max(r.Unexplained, worst.Unexplained)
}

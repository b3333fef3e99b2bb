package stages

import (
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/pde/space"
	"vmcpipe/internal/present/report"
	"vmcpipe/internal/prob/stats"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

var distributionKind = &task.Kind{
	Name:           "distribution",
	Doc:            "Quantiles, densities and exceedance probabilities, from samples of a surrogate.",
	New:            func() task.Stage { return &distributionStage{} },
	Ops:            []*task.Op{distributionOp},
	Gives:          "distribution",
	UsesQuantities: true,
}

var distributionOp = &task.Op{
	Name:     "distribution",
	Revision: 5,
	Roles:    []string{schemas.RoleStatistics, schemas.RoleQuantiles},
	Run:      withSpace(runDistribution),
}

const (
	maxLevels     = 1000
	densityPoints = 200
	// fieldSamples is the most evaluations behind a quantile field.
	fieldSamples      = 4096
	leastInTail       = 4    // evaluations beyond a quantile, for it to be placed
	blurredShare      = 0.2  // of a probability, which the surrogate's error may move without a warning
	noticeableError   = 0.05 // of the standard deviation
	evaluationSeconds = 5e-6
)

type distributionStage struct {
	From       string     `json:"from" required:"true" doc:"The reconstruct or adapt stage."`
	Quantiles  []float64  `json:"quantiles" above:"0" below:"1" doc:"The levels of the quantiles. The default is [0.05, 0.5, 0.95]."`
	Thresholds thresholds `json:"thresholds,omitempty" doc:"Values whose probability of being exceeded is wanted: a list for all quantities, or lists by quantity."`
	Count      int        `json:"count" default:"100000" min:"100" max:"1e8" doc:"The number of evaluations of the surrogate."`
	Seed       uint64     `json:"seed" default:"0" min:"0" max:"1e15" doc:"Different seeds give independent evaluations."`
}

func (s *distributionStage) Check(c *task.Checker) error {
	c.Need("from", s.From, givesSurrogate)
	return checkLevels(c, &s.Quantiles)
}

// checkLevels fills in the default of the setting `quantiles`.
func checkLevels(c *task.Checker, levels *[]float64) error {
	if *levels == nil {
		*levels = []float64{0.05, 0.5, 0.95}
	}
	if len(*levels) == 0 || len(*levels) > maxLevels {
		return c.Node.At("quantiles").Errorf("give from 1 to %d levels, such as [0.05, 0.5, 0.95]", maxLevels)
	}
	return nil
}

type distributionKey struct {
	Quantities any        `json:"quantities"`
	Levels     []float64  `json:"levels"`
	Thresholds thresholds `json:"thresholds"`
	Count      int        `json:"count"`
	Seed       uint64     `json:"seed"`
	// What is known of the surrogate's own error.
	Solves      int       `json:"solves"`
	Unexplained float64   `json:"unexplained"`
	ByOutput    []float64 `json:"unexplained_by_output"`
}

type distributionSummary struct {
	Count      int                             `json:"count"`
	FieldCount int                             `json:"field_count"` // the evaluations behind the quantile fields
	Quantities map[string]quantityDistribution `json:"quantities,omitempty"`
	Order      []string                        `json:"quantity_names,omitempty"`
	Warnings   []string                        `json:"warnings,omitempty"`
}

type quantityDistribution struct {
	Mean float64 `json:"mean"`
	Std  float64 `json:"std"`
	samplingErrors
	report.MomentIntervals
	Skewness      *float64            `json:"skewness"`
	SkewnessError *float64            `json:"skewness_standard_error"`
	Quantiles     []report.Quantile   `json:"quantiles"`
	Exceedance    []report.Exceedance `json:"exceedance,omitempty"`
}

// distribution is a distribution stage's Detail.
type distribution struct {
	summary distributionSummary
	objects []store.Object
}

func (s *distributionStage) Run(p task.Planner) (*task.Result, error) {
	from := surrogateOf(p, s.From)
	if err := modelOf(p).CheckQuantities(from.names, from.outputs); err != nil {
		return nil, err
	}
	if from.outputs > 0 {
		quantities := modelOf(p).Space.QuantityNames(from.names, from.outputs)
		if err := s.Thresholds.check(p.Node().At("thresholds"), quantities); err != nil {
			return nil, err
		}
	}
	key := distributionKey{Quantities: modelOf(p).Space.QuantitiesKey(), Levels: s.Quantiles, Thresholds: s.Thresholds,
		Count: s.Count, Seed: s.Seed,
		Solves: from.fit.Samples, Unexplained: from.fit.Unexplained, ByOutput: from.fit.ByOutput}
	record, summary, err := doOne[distributionSummary](p,
		task.Task{Op: distributionOp, Settings: key, Inputs: from.withHeldOut(),
			Memory:  from.memory() + 8*int64(s.Count) + 3*8*int64(len(s.Quantiles))*int64(from.outputs),
			Seconds: evaluationSeconds * float64(s.Count)})
	if err != nil {
		return nil, err
	}
	result := &task.Result{Objects: record.Outputs, Summary: summary, Warnings: summary.Warnings,
		Detail:   &distribution{summary, record.Outputs},
		Headline: wording.Counted(len(s.Quantiles), "quantile field")}
	if len(summary.Order) > 0 {
		lo, hi := slices.Index(s.Quantiles, slices.Min(s.Quantiles)), slices.Index(s.Quantiles, slices.Max(s.Quantiles))
		levels := fmt.Sprintf("%g%% to %g%%: ", float32(100*s.Quantiles[lo]), float32(100*s.Quantiles[hi]))
		result.Headline = levels + firstFew(summary.Order, func(name string) string {
			q := summary.Quantities[name].Quantiles
			return fmt.Sprintf("%s %.4g to %.4g", name,
				q[lo].Interval.Round(q[lo].Value, 4), q[hi].Interval.Round(q[hi].Value, 4))
		})
	}
	return result, nil
}

func runDistribution(w *task.Work, outputs *space.Space) (task.Output, error) {
	var key distributionKey
	if err := w.Decode(&key, nil); err != nil {
		return task.Output{}, err
	}
	s, err := readSurrogate(w)
	if err != nil {
		return task.Output{}, err
	}
	n := s.Outputs()
	q, err := quantitiesOf(outputs, s)
	if err != nil {
		return task.Output{}, err
	}
	scalars := outputs.Scalars(s.Names, n)
	summary := distributionSummary{Count: key.Count, FieldCount: key.Count, Order: q.Names,
		Quantities: map[string]quantityDistribution{}}
	statistics := &schemas.Statistics{}
	var fields []float64
	for i, name := range q.Names {
		w.Progress(float64(i)/float64(len(q.Names)+1), name)
		one, err := quantitySurrogate(s, q, name)
		if err != nil {
			return task.Output{}, err
		}
		sample, err := one.Sample(w.Context, key.Count, key.Seed)
		if err != nil {
			return task.Output{}, err
		}
		own, err := one.Moments(w.Context)
		if err != nil {
			return task.Output{}, err
		}
		bars := one.Bars(0)
		moments := momentsAt(own, 0, bars)
		d := describe(sample, moments, bars, key.Levels, key.Thresholds.of(name))
		d.list(statistics, name, sample)
		unexplained := key.Unexplained
		if i < len(key.ByOutput) {
			unexplained = key.ByOutput[i]
		}
		summary.Quantities[name] = d
		summary.Warnings = append(summary.Warnings, d.doubts(name, sample, key.Solves, unexplained)...)
		summary.Warnings = append(summary.Warnings, moments.doubts(name)...)
		for _, level := range d.Quantiles {
			fields = append(fields, level.Value)
		}
	}
	if scalars {
		fields = fields[:n*len(key.Levels)] // the outputs come first among the quantities
	} else {
		summary.FieldCount = min(key.Count, fieldSamples)
		fields, err = s.Quantiles(w.Context, summary.FieldCount, key.Seed, key.Levels)
		if err != nil {
			return task.Output{}, err
		}
		tail := min(slices.Min(key.Levels), 1-slices.Max(key.Levels))
		if tail*float64(summary.FieldCount) < leastInTail {
			summary.Warnings = append(summary.Warnings,
				fmt.Sprintf("quantile fields come from %d evaluations, too few for a tail of %.2g; "+
					"make the places that matter quantities, which get all %d", summary.FieldCount, tail, key.Count))
		}
	}
	quantiles := &schemas.Quantiles{Outputs: s.Names, Levels: key.Levels, Output: schemas.Positions(n),
		Quantiles: schemas.Matrix(fields, n, len(key.Levels))}
	return output(summary, part{schemas.RoleStatistics, statistics}, part{schemas.RoleQuantiles, quantiles})
}

func describe(sample *stats.Sample, m quantityMoments, bars *surrogate.Bars,
	levels, thresholds []float64) quantityDistribution {
	d := quantityDistribution{Mean: m.Mean, Std: m.Std, samplingErrors: m.samplingErrors,
		MomentIntervals: m.MomentIntervals}
	if skewness, ok := sample.Skewness(); ok {
		d.Skewness, d.SkewnessError = &skewness.Value, &skewness.Error
	}
	for _, level := range levels {
		q := sample.Quantile(level)
		d.Quantiles = append(d.Quantiles, report.Quantile{Level: level, Value: q.Value, StdError: q.Error,
			Interval: bars.Quantile(sample, level)})
	}
	for _, threshold := range thresholds {
		e := sample.Exceedance(threshold)
		d.Exceedance = append(d.Exceedance, report.Exceedance{Threshold: threshold, Probability: e.Value,
			StdError: e.Error, Interval: bars.Exceedance(sample, threshold)})
	}
	return d
}

func (d quantityDistribution) list(table *schemas.Statistics, name string, sample *stats.Sample) {
	none := math.NaN()
	table.Add(name, "mean", none, d.Mean, orNaN(d.MeanError))
	table.Add(name, "std", none, d.Std, orNaN(d.StdError))
	table.Add(name, "skewness", none, orNaN(d.Skewness), orNaN(d.SkewnessError))
	for _, q := range d.Quantiles {
		table.Add(name, "quantile", q.Level, q.Value, q.StdError)
	}
	for _, e := range d.Exceedance {
		table.Add(name, "exceedance", e.Threshold, e.Probability, e.StdError)
	}
	if density, ok := sample.Density(densityPoints); ok {
		for i, x := range density.X {
			table.Add(name, "density", x, density.Value[i], density.Error[i])
		}
	}
}

// doubts says which figures the surrogate's own error, or too few evaluations, make unreliable.
func (d quantityDistribution) doubts(name string, sample *stats.Sample, solves int,
	unexplained float64) (warnings []string) {
	if sample.Constant() {
		return nil
	}
	inFarTail := func(p float64) bool { return min(p, 1-p)*float64(solves) < 1 }
	farTail := fmt.Sprintf("lies in a far tail, where none of the %d solves is likely to have been and the "+
		"surrogate's own error is not known; a `reliability` stage chooses solves there", solves)
	for _, q := range d.Quantiles {
		if !sample.Resolves(q.Level) {
			warnings = append(warnings, fmt.Sprintf("%s: too few evaluations lie beyond the %g quantile to place "+
				"it; raise count", name, q.Level))
		}
		if inFarTail(q.Level) {
			warnings = append(warnings, fmt.Sprintf("%s: the %g quantile %s", name, q.Level, farTail))
		}
	}
	blur := unexplained * d.Std
	for _, e := range d.Exceedance {
		low, high := sample.Exceedance(e.Threshold+blur).Value, sample.Exceedance(e.Threshold-blur).Value
		harmless := blurredShare * min(e.Probability, 1-e.Probability)
		blurred := high-low > harmless
		if e.Interval != nil {
			low, high = e.Interval[0], e.Interval[1]
			blurred = blurred && high-low > harmless
		}
		if inFarTail(e.Probability) {
			warnings = append(warnings, fmt.Sprintf("%s: the threshold %g %s", name, e.Threshold, farTail))
		} else if blurred {
			warnings = append(warnings, fmt.Sprintf("%s: within the surrogate's own error, the probability of "+
				"exceeding %g may be from %.2g to %.2g; use more solves",
				name, e.Threshold, low, high))
		}
	}
	if unexplained > noticeableError {
		warnings = append(warnings, fmt.Sprintf("%s: the surrogate's own error is about %.0f%% of its standard "+
			"deviation, which the standard errors leave out; use more solves", name, 100*unexplained))
	}
	return warnings
}

var distributionView = newView("distribution", distributionSummary.show)

func (d *distribution) figures(task.Planner) figures {
	return distributionView.of(d.summary, d.objects...)
}

func (s distributionSummary) show(of section, c *report.Content, w *task.Work) error {
	statistics, err := read[schemas.Statistics](w, schemas.RoleStatistics)
	if err != nil {
		return err
	}
	fields, err := read[schemas.Quantiles](w, schemas.RoleQuantiles)
	if err != nil {
		return err
	}
	shown := report.Distribution{Stage: of.Stage, Source: of.Source, Samples: s.Count}
	for _, name := range s.Order {
		d := s.Quantities[name]
		q := report.QuantityDistribution{Name: name, Mean: d.Mean, Std: d.Std, Skewness: orNaN(d.Skewness),
			Quantiles: d.Quantiles, Exceedances: d.Exceedance, MomentIntervals: d.MomentIntervals}
		for i, statistic := range statistics.Statistic {
			if statistic == "density" && statistics.Quantity[i] == name {
				q.X = append(q.X, statistics.At[i])
				q.Density = append(q.Density, statistics.Value[i])
			}
		}
		shown.Quantities = append(shown.Quantities, q)
	}
	if n := len(fields.Output); !of.outputs.Scalars(fields.Outputs, n) {
		byLevel := dense.Transpose(dense.View(n, len(fields.Levels), fields.Quantiles.Values)).Data
		for i, level := range fields.Levels {
			shown.Fields = append(shown.Fields, report.QuantileField{Level: level, Values: byLevel[i*n : (i+1)*n]})
		}
	}
	c.Distributions = append(c.Distributions, shown)
	return nil
}

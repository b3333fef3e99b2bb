package asd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

// exactProblem samples a random train.
func exactProblem(seed uint64, basis poly.Basis, outputs, dim, rank, degree, n int) (*tt.Train, als.Samples) {
	random := rand.New(rand.NewPCG(seed, 1))
	t := &tt.Train{Bases: slices.Repeat([]poly.Basis{basis}, dim),
		Cores: []tt.Core{tt.NewCore(1, outputs, min(rank, outputs))}}
	for m := range dim {
		if m == dim-1 {
			rank = 1
		}
		t.Cores = append(t.Cores, tt.NewCore(t.Cores[m].Right, degree+1, rank))
	}
	for _, c := range t.Cores {
		for i := range c.Data {
			c.Data[i] = random.NormFloat64()
		}
	}
	s := als.Samples{Y: dense.New(n, dim), V: dense.New(n, outputs)}
	for i := range s.Y.Data {
		s.Y.Data[i] = 2*random.Float64() - 1
		if basis.Family == poly.FamilyHermite {
			s.Y.Data[i] = random.NormFloat64()
		}
	}
	t.Evaluate(s.Y.Data, s.V.Data)
	return t, s
}

var uniform, normal = poly.Legendre(-1, 1), poly.Hermite(0, 1)

func TestRecoversExactTrains(t *testing.T) {
	for i, c := range []struct {
		basis                                 poly.Basis
		outputs, dim, rank, degree, n, option int
	}{
		{uniform, 1, 4, 2, 2, 1000, 2},
		{uniform, 1, 6, 3, 2, 3000, 2},
		{uniform, 1, 4, 2, 3, 2000, 0},
		{uniform, 8, 5, 3, 3, 2000, 0},
		{normal, 3, 4, 2, 2, 2000, 0},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			truth, s := exactProblem(uint64(i), c.basis, c.outputs, c.dim, c.rank, c.degree, c.n)
			fit, err := Fit(t.Context(), truth.Bases, s.Y, s.V, nil, Options{Degree: c.option})
			if err != nil {
				t.Fatal(err)
			}
			if e := fit.Train.Add(-1, truth).Norm() / truth.Norm(); !(e < 1e-7) {
				t.Errorf("error %.1e after %d sweeps, ranks %v", e, fit.Sweeps, fit.Train.Ranks())
			}
		})
	}
}

func TestResumesToTheSameBytes(t *testing.T) {
	truth, s := exactProblem(1, uniform, 3, 3, 2, 2, 400)
	options := Options{Degree: 3, Tolerance: 1e-5}
	var saved [][]byte
	keeping := options
	keeping.Checkpoint = func(b []byte) { saved = append(saved, b) }
	want, err := fit(t.Context(), truth.Bases, s, keeping, 0)
	if err != nil || len(saved) != want.Sweeps || want.Sweeps < 20 {
		t.Fatalf("%d checkpoints in %d sweeps, error %v", len(saved), want.Sweeps, err)
	}
	damaged := slices.Clone(saved[5])
	damaged[len(damaged)/2] ^= 1
	var foreign []byte
	keeping.Seed = 1
	keeping.Checkpoint = func(b []byte) { foreign = b }
	if _, err := fit(t.Context(), truth.Bases, s, keeping, 0); err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		resume  []byte
		skipped int
	}{
		"early": {saved[0], 1}, "late": {saved[16], 17}, "last": {saved[want.Sweeps-1], want.Sweeps},
		"damaged": {damaged, 0}, "short": {saved[5][:20], 0}, "cut": {saved[5][:200], 0}, "foreign": {foreign, 0},
	} {
		sweeps := 0
		options.Resume = c.resume
		options.Progress = func(Progress) { sweeps++ }
		got, err := Fit(t.Context(), truth.Bases, s.Y, s.V, nil, options)
		if err != nil || !reflect.DeepEqual(got, want) || sweeps != want.Sweeps-c.skipped {
			t.Errorf("%s: ran %d of %d sweeps to a misfit of %g, want %g; error %v",
				name, sweeps, want.Sweeps, got.Error, want.Error, err)
		}
	}
}

func TestHonoursWeightsAndLimits(t *testing.T) {
	truth, s := exactProblem(2, uniform, 2, 3, 2, 2, 600)
	weights := slices.Repeat([]float64{1, 2, 0}, 200)
	for i := 2; i < 600; i += 3 {
		dense.Row(s.V, i)[0] = 100
	}
	held := []int{9, 1, 4, 7, 10, 30, 31, 33, 34}
	fit, err := Fit(t.Context(), truth.Bases, s.Y, s.V, weights, Options{Degree: 2, HeldOut: held})
	if err != nil {
		t.Fatal(err)
	}
	if e := fit.Train.Add(-1, truth).Norm() / truth.Norm(); e > 1e-7 || !slices.Equal(fit.HeldOut, held) {
		t.Errorf("error %g, held out %v", e, fit.HeldOut)
	}
	fit, err = Fit(t.Context(), truth.Bases, s.Y, s.V, weights, Options{Degree: 1, MaxRank: 1})
	if err != nil || slices.Max(fit.Train.Ranks()) != 1 || slices.Max(fit.Train.Degrees()) != 1 ||
		len(fit.HeldOut) != 60 {
		t.Errorf("got %+v, %v", fit, err)
	}
}

func TestFitsAtAnyScaleAndOffset(t *testing.T) {
	for _, c := range []struct{ scale, offset float64 }{{0, 0}, {0, 3}, {1e-200, 0}, {1e200, 0}, {1, 1e6}} {
		truth, s := exactProblem(3, uniform, 1, 3, 1, 1, 400)
		for i := range s.V.Data {
			y := dense.Row(s.Y, i)
			s.V.Data[i] = c.offset + c.scale*(y[0]*y[1]+y[2])
		}
		fit, err := Fit(t.Context(), truth.Bases, s.Y, s.V, nil, Options{Degree: 2})
		if err != nil {
			t.Fatal(err)
		}
		if misfit := s.Misfit(fit.Train); misfit > 1e-9*c.scale+1e-13*c.offset {
			t.Errorf("%+v: misfit %g", c, misfit)
		}
	}
}

func TestRefusesBadInput(t *testing.T) {
	for want, spoil := range map[string]func(*als.Samples, *Options){
		"not finite": func(s *als.Samples, _ *Options) { s.V.Data[3] = math.Inf(1) },
		"at least 3": func(s *als.Samples, _ *Options) { *s = s.Subset([]int{0, 1}) },
		"overflow":   func(s *als.Samples, _ *Options) { s.Y.Data[0] = 1e100 },
		"repeated":   func(_ *als.Samples, o *Options) { o.HeldOut = []int{1, 1} },
		"degree":     func(_ *als.Samples, o *Options) { o.Degree = 1000 },
	} {
		truth, s := exactProblem(4, uniform, 2, 2, 2, 2, 30)
		var options Options
		spoil(&s, &options)
		if _, err := Fit(t.Context(), truth.Bases, s.Y, s.V, nil, options); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	truth, s := exactProblem(4, uniform, 2, 2, 2, 2, 30)
	ctx, cancel := context.WithCancel(t.Context())
	cancelling := Options{Progress: func(Progress) { cancel() }}
	if _, err := Fit(ctx, truth.Bases, s.Y, s.V, nil, cancelling); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

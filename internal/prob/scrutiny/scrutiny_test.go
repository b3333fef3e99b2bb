package scrutiny

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/param"
)

var inputs = []param.Parameter{
	{Distribution: param.Uniform, Max: 1}, {Distribution: param.Normal, Mean: 3, Std: 2},
	{Distribution: param.LogNormal, Sigma: 1}, {Distribution: param.Beta, Alpha: 0.5, Beta: 3, Max: 1},
}

func draws(parameters []param.Parameter, n int, random *rand.Rand) dense.Matrix {
	y := dense.New(n, len(parameters))
	for i := range y.Data {
		y.Data[i] = parameters[i%y.Cols].Quantile(random.Float64())
	}
	return y
}

func TestTrueDrawsAreSeldomBlamed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const designs = 200
	var departing, related int
	for range designs {
		parameters := inputs[random.IntN(len(inputs)):]
		y := draws(parameters, 20+random.IntN(200), random)
		if AsDraws(parameters, y) != nil {
			departing++
		}
		if Related(parameters, y) != nil {
			related++
		}
	}
	if departing > 2 || related > 2 {
		t.Errorf("of %d designs, %d are said to depart and %d to have related points", designs, departing, related)
	}
}

func TestGridsAndLevelsMakeNoGroups(t *testing.T) {
	cube := slices.Repeat(inputs[:1], 3)
	levels := draws(cube, 125, rand.New(rand.NewPCG(3, 4)))
	grid := dense.New(125, 3)
	for i := range grid.Rows {
		copy(dense.Row(grid, i), []float64{float64(i%5) / 4, float64(i/5%5) / 4, float64(i/25) / 4})
		dense.Row(levels, i)[1] = math.Round(10*dense.Row(levels, i)[1]) / 10
	}
	if Related(cube, grid) != nil || Related(cube, levels) != nil {
		t.Error("the points are taken to be related")
	}
	if Marginals(cube, grid, false) != nil || AsDraws(cube, grid) == nil {
		t.Error("a grid is a sound design, but no sample")
	}
}

func TestImitatedPointsHaveTheCorrelationFound(t *testing.T) {
	y := draws(inputs, 2000, rand.New(rand.NewPCG(5, 6)))
	for i := range y.Rows {
		point := dense.Row(y, i)
		point[2] = math.Exp(-0.6*(point[1]-3)/2 + 0.8*math.Log(point[2]))
	}
	imitated := Correlations(inputs, y).Imitate(Fresh(inputs, 4096))
	want := 6 / math.Pi * math.Asin(-0.6/2)
	if got := dense.Row(RankCorrelations(imitated), 1)[2]; math.Abs(got-want) > 0.04 {
		t.Errorf("rank correlation %v, want %v", got, want)
	}
}

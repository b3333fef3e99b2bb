package param

import (
	"slices"
	"testing"

	"vmcpipe/internal/prob/distribution"
)

func TestPointsAndVariablesMapToEachOther(t *testing.T) {
	const width, rows = 4, 3
	for constants := range 1 << width { // each bit makes one parameter a constant
		parameters := make([]Parameter, width)
		var points, variables []float64
		for i := range rows * width {
			m := i % width
			if constants>>m&1 == 1 {
				parameters[m] = Parameter{Distribution: Constant, Value: -float64(m + 1)}
				points = append(points, parameters[m].Value)
			} else {
				parameters[m] = Parameter{Distribution: Normal, Std: 1}
				points = append(points, float64(i))
				variables = append(variables, float64(i))
			}
		}
		measure := NewMeasure(parameters)
		if got := measure.ToVariables(points); !slices.Equal(got, variables) {
			t.Errorf("%v has the variables %v, want %v", points, got, variables)
		}
		got := make([]float64, len(points))
		copy(got, variables)
		measure.ToPoints(got)
		if !slices.Equal(got, points) {
			t.Errorf("%v are the points %v, want %v", variables, got, points)
		}
	}
}

func TestAParameterStoresEverySettingOfEveryFamily(t *testing.T) {
	fields := new(Parameter).fields()
	inLists := []string{"values", "weights", "file", "column", "sheet"}
	for _, name := range distribution.Names() {
		family, _ := distribution.Find(name)
		for _, key := range slices.Concat(family.Keys, family.Optional) {
			if fields[key] == nil && !slices.Contains(inLists, key) {
				t.Errorf("Parameter has no field for the %s of a %s distribution", key, name)
			}
		}
	}
}

package schemas

import (
	"testing"

	"vmcpipe/internal/prob/param"
)

func TestOnlyACorrelatedSurrogateIsClosedToTheFirstRelease(t *testing.T) {
	correlated := []param.Parameter{{Name: "a", Distribution: param.Normal},
		{Name: "b", Distribution: param.Normal, Correlations: []param.Correlation{{With: "a"}}}}
	for version, parameters := range map[int][]param.Parameter{1: correlated[:1], 2: correlated} {
		data := encode(t, &Surrogate{Parameters: parameters})
		if d, err := Describe(data); err != nil || d.Version != version {
			t.Errorf("%+v, %v; want version %d", d, err, version)
		}
		var back Surrogate
		if err := Decode(data, &back); err != nil || param.AnyCorrelated(back.Parameters) != (version == 2) {
			t.Errorf("version %d came back as %+v, %v", version, back.Parameters, err)
		}
	}
}

package report

import (
	"fmt"

	"vmcpipe/internal/prob/param"
)

func correlationTable(parameters []param.Parameter) *table {
	t := &table{Wordy: true, Head: []string{"Correlated pair", "Coefficient"}}
	for _, p := range parameters {
		for _, c := range p.Correlations {
			kind := "Pearson's, of the values"
			if c.Kind == param.Spearman {
				kind = "Spearman's, of the ranks"
			}
			t.row(name(c.With)+" and "+name(p.Name), fmt.Sprintf("%s (%s)", exact(c.Value), kind))
		}
	}
	return t
}

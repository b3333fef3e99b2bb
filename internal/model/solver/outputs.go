package solver

import (
	"fmt"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/base/wording"
)

// SameOutputs refuses two sets of solutions whose outputs differ in number or names.
func SameOutputs(names []string, width int, otherNames []string, otherWidth int) error {
	if width != otherWidth {
		return fmt.Errorf("some samples have %s and others %s; "+
			"every sample needs the same outputs (an import's are chosen by `outputs`)",
			describeOutputs(names, width), describeOutputs(otherNames, otherWidth))
	}
	if names == nil || otherNames == nil {
		return nil
	}
	for i, name := range names {
		if otherNames[i] != name {
			return fmt.Errorf("output %d is named %q for some samples and %q for others; "+
				"every sample needs the same outputs, in the same order", i+1, name, otherNames[i])
		}
	}
	return nil
}

func describeOutputs(names []string, width int) string {
	if names == nil {
		return wording.Counted(width, "output")
	}
	return fmt.Sprintf("%s (%s)", wording.Counted(width, "output"), suggest.List(names))
}

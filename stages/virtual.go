package stages

import (
	"fmt"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/engine/task"
	"vmcpipe/internal/surrogate/fit"
	"vmcpipe/schemas"
	"vmcpipe/store"
)

// virtualKey is what a fit's key says of its virtual samples.
type virtualKey struct {
	// Objects is how many of the task's inputs they come from: the last ones.
	Objects int  `json:"objects"`
	Count   int  `json:"count"`
	Drawn   bool `json:"drawn"`
}

// virtualInputs is what virtual samples add to a fit's task.
type virtualInputs struct {
	key     virtualKey
	objects []store.Object
	bytes   int64 // that reading them takes
}

func (k virtualKey) split(inputs []store.Object) (own, virtual []store.Object) {
	return inputs[:len(inputs)-k.Objects], inputs[len(inputs)-k.Objects:]
}

// readVirtual gives nil if the task has no virtual samples.
func readVirtual(w *task.Work, objects []store.Object, key fitKey, fine *fitData) (*fit.Virtual, error) {
	if len(objects) == 0 {
		return nil, nil
	}
	if len(task.WithRole(objects, schemas.RoleCombinations)) > 0 {
		return readCombinations(w, objects, key)
	}
	return readCoarse(w, objects, key, fine)
}

// virtualSummary is part of the summary of a fit. It is empty if the fit was given no virtual samples.
type virtualSummary struct {
	Loss           string  `json:"loss,omitempty"` // the stage adds it
	VirtualSamples *int    `json:"virtual_samples,omitempty"`
	Gain           float64 `json:"virtual_gain,omitempty"`
	Headroom       float64 `json:"virtual_headroom,omitempty"`
}

func summarizeVirtual(use *fit.VirtualUse) virtualSummary {
	if use == nil {
		return virtualSummary{}
	}
	return virtualSummary{VirtualSamples: &use.Samples, Gain: use.Gain, Headroom: use.Headroom}
}

func (s virtualSummary) usedVirtual() int {
	if s.VirtualSamples == nil {
		return 0
	}
	return *s.VirtualSamples
}

func (s virtualSummary) virtualHeadline() string {
	if s.usedVirtual() == 0 {
		return ""
	}
	return fmt.Sprintf("; %s times less by %s", factorText(s.Gain), wording.Counted(s.usedVirtual(), "virtual sample"))
}

// factorText has two digits, or no decimals.
func factorText(factor float64) string {
	if factor < 10 {
		return fmt.Sprintf("%.1f", factor)
	}
	return fmt.Sprintf("%.0f", factor)
}

func (s virtualSummary) virtualNotes() []string {
	if s.VirtualSamples == nil || s.usedVirtual() > 0 {
		return nil
	}
	source := "the coarse model does"
	if s.Loss != "" {
		source = "the loss does"
	}
	return []string{source + " not help: the true solves alone give as good a surrogate, so this is theirs"}
}

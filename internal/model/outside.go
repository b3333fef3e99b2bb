package model

import (
	"time"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/outside"
	"vmcpipe/internal/model/solver"
)

// outsideSettings are those of every solver that is not ours.
type outsideSettings struct {
	Batch   int             `json:"batch" default:"1" min:"1" max:"100000" doc:"The number of samples that are solved and stored together."`
	Timeout config.Duration `json:"timeout,omitempty" doc:"How long a call may take, such as 10m. By default there is no limit."`
	outputSpace
}

// config lacks the solver's key.
func (s *outsideSettings) config(m *Model) outside.Config {
	return outside.Config{
		Traits:     solver.Traits{Batch: s.Batch, Timeout: time.Duration(s.Timeout)},
		Parameters: len(m.Parameters),
		CheckWidth: func(width int) error { return m.Space.CheckSize(width) }, // the space is loaded later
		Warn:       m.warn,
	}
}

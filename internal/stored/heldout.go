package stored

import (
	"errors"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

// AddHeldOut decodes an object of the role held-out, and gives it to the surrogate of the same fit.
func AddHeldOut(s *surrogate.Surrogate, data []byte) error {
	var h schemas.HeldOut
	if err := schemas.Decode(data, &h); err != nil {
		return err
	}
	n := len(h.Sample)
	inputs, outputs := s.Sizes()
	if n < 2 || h.Fitted < n || len(h.Remoteness) == 0 || len(h.Parameters.Values) != n*inputs ||
		len(h.Solution.Values) != n*outputs || len(h.Predicted.Values) != n*outputs {
		return errors.New("the held-out samples do not match the surrogate")
	}
	s.HeldOut = &surrogate.HeldOut{Y: dense.View(n, inputs, h.Parameters.Values), Weights: h.Weight,
		Actual: dense.View(n, outputs, h.Solution.Values), Predicted: dense.View(n, outputs, h.Predicted.Values),
		Fitted: h.Fitted, Stratified: h.Stratified, Remoteness: h.Remoteness, Positive: h.Positive}
	return nil
}

// Package stored turns a surrogate's artifact into the surrogate, whatever its class.
package stored

import (
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

// Surrogate decodes an object of the role surrogate.
func Surrogate(data []byte) (*surrogate.Surrogate, *schemas.Surrogate, error) {
	artifact := &schemas.Surrogate{}
	if err := schemas.Decode(data, artifact); err != nil {
		return nil, nil, err
	}
	train, err := artifact.Train()
	if err != nil {
		return nil, nil, err
	}
	return surrogate.New(artifact.Parameters, artifact.Outputs, surrogate.Train{Train: train}), artifact, nil
}

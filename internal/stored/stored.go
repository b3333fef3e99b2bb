// Package stored turns a surrogate into its artifact and back, whatever its class.
package stored

import (
	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/surrogate"
	"vmcpipe/schemas"
)

// Artifact describes a fitted function of the parameters that vary. A lone train has a schema of its own.
func Artifact(f *surrogate.Mixture, parameters []param.Parameter, outputs []string) schemas.Artifact {
	if train := f.Train(); train != nil {
		return schemas.NewSurrogate(train, parameters, outputs)
	}
	return newMixture(f, parameters, outputs)
}

// Surrogate decodes an object of the role surrogate. Its artifact is a *schemas.Surrogate or a *schemas.Mixture.
func Surrogate(data []byte) (*surrogate.Surrogate, schemas.Artifact, error) {
	artifact := &schemas.Surrogate{}
	if err := schemas.Decode(data, artifact); err != nil {
		if described, _ := schemas.Describe(data); described != nil && described.Name == mixtureSchema {
			return readMixture(data)
		}
		return nil, nil, err
	}
	train, err := artifact.Train()
	if err != nil {
		return nil, nil, err
	}
	return surrogate.New(artifact.Parameters, artifact.Outputs, surrogate.Train{Train: train}), artifact, nil
}

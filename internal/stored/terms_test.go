package stored

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate"
	"vmcpipe/internal/surrogate/expansion"
	"vmcpipe/internal/surrogate/tt"
	"vmcpipe/schemas"
)

func termsArtifact() (*schemas.Surrogate, surrogate.Function) {
	rng := rand.New(rand.NewPCG(1, 2))
	terms := []expansion.Term{expansion.TermOf([]uint8{2, 1}), expansion.TermOf([]uint8{0, 3}), nil}
	e := expansion.New(terms, random(rng, len(terms), 2), []poly.Basis{parameters[0].Basis(), parameters[1].Basis()})
	e.Basis = random(rng, outputs, 2)
	artifact := Artifact(surrogate.Of(surrogate.TrainPart{Train: tt.Exactly(e)}), parameters, nil)
	return artifact.(*schemas.Surrogate), surrogate.Terms{Expansion: e}
}

func TestTermsReadBackAsTermsAndAsCores(t *testing.T) {
	artifact, f := termsArtifact()
	want := at(f, 0.3, 2)
	data, _ := schemas.Encode(artifact)
	if described, err := schemas.Describe(data); err != nil || described.Version != 4 {
		t.Fatalf("got %+v, %v; want version 4, which earlier releases refuse", described, err)
	}
	s, _, err := Surrogate(data)
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := s.Evaluate([]float64{0.3, 2}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	train, err := artifact.Train()
	if err != nil {
		t.Fatal(err)
	}
	if got := at(surrogate.Train{Train: train.Clone()}, 0.3, 2); !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("the cores give %v, want %v", got, want)
	}
	if ranks, degrees := Shapes(artifact); !slices.Equal(ranks, train.Ranks()) || !slices.Equal(degrees, []int{2, 3}) {
		t.Errorf("got ranks %v and degrees %v", ranks, degrees)
	}
}

func TestDamagedTermsAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*schemas.Surrogate){
		"no such term":   func(s *schemas.Surrogate) { s.Terms.Values[0] = 7 },
		"no such degree": func(s *schemas.Surrogate) { s.Degrees.Values[0] = 1000 },
		"no constant":    func(s *schemas.Surrogate) { s.Terms.Values[0] = 0 },
		"no degrees":     func(s *schemas.Surrogate) { s.Degrees = schemas.Lists{} },
		"another rank":   func(s *schemas.Surrogate) { s.Right[0] = 3 },
		"not a number":   func(s *schemas.Surrogate) { s.TermCoefficients.Values[1] = math.Inf(1) },
	} {
		artifact, _ := termsArtifact()
		damage(artifact)
		if _, err := decoded(t, artifact); err == nil {
			t.Errorf("%s: it was read", name)
		}
	}
}

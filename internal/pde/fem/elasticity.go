package fem

import (
	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/pde/element"
)

// Lame gives the constants of σ = λ·tr(ε)·I + 2μ·ε within the mesh's dimensions, for a Young's modulus of 1.
func (e Equation) Lame(poisson float64) (lambda, mu float64) {
	mu = 1 / (2 * (1 + poisson))
	if e == PlaneStress {
		return poisson / (1 - poisson*poisson), mu
	}
	return poisson / ((1 + poisson) * (1 - 2*poisson)), mu
}

// lame holds λ and μ where the Poisson ratio varies. Otherwise the matrix is linear in Young's modulus.
type lame struct{ lambda, mu field }

func (s *Solver) prepareLame() {
	if s.problem.Inputs[Poisson].Varies {
		s.lame = lame{s.newField(s.count(Poisson)), s.newField(s.count(Poisson))}
	}
}

// elasticity is ∫σ(u):ε(v).
func (s *Solver) elasticity() []integrand {
	poisson := &s.problem.Inputs[Poisson]
	if poisson.Varies {
		return []integrand{
			{factor{field: s.lame.lambda}, func(at site, i, j int, b *block) { strainEnergy(at, i, j, 1, 0, b) }},
			{factor{field: s.lame.mu}, func(at site, i, j int, b *block) { strainEnergy(at, i, j, 0, 1, b) }},
		}
	}
	return []integrand{{s.input(Coefficient), func(at site, i, j int, b *block) {
		lambda, mu := s.problem.Equation.Lame(poisson.at(at.number))
		strainEnergy(at, i, j, lambda, mu, b)
	}}}
}

// strainEnergy is λ·(∇·u)(∇·v) + μ·(∇u + ∇uᵀ):∇v.
func strainEnergy(s site, i, j int, lambda, mu float64, b *block) {
	test, trial := &s.Gradient[i], &s.Gradient[j]
	lambda *= s.Weight
	mu *= s.Weight
	shear := mu * element.Dot(*test, *trial)
	for c := range b {
		for d := range b[c] {
			b[c][d] = lambda*test[c]*trial[d] + mu*test[d]*trial[c]
		}
		b[c][c] += shear
	}
}

// convertModuli computes λ and μ from the inputs.
func (w *worker) convertModuli() {
	young, poisson := w.fields[Coefficient].in(w.terms), w.fields[Poisson].in(w.terms)
	lambda, mu := w.lame.lambda.in(w.terms), w.lame.mu.in(w.terms)
	for site := range lambda {
		for l, ratio := range &poisson[site] {
			lambda[site][l], mu[site][l] = w.problem.Equation.Lame(ratio)
		}
	}
	lanes.Mul(lambda, lambda, young)
	lanes.Mul(mu, mu, young)
}

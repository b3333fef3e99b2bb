package fit

import (
	"fmt"
	"testing"

	"vmcpipe/internal/prob/sampling"
)

func BenchmarkAffine(b *testing.B) {
	for _, c := range []struct {
		method  string
		mesh, n int
	}{{Auto, 32, 1000}, {BlockASD, 32, 1000}, {Auto, 64, 1000}, {Auto, 64, 4000}} {
		b.Run(fmt.Sprintf("%s/mesh%d/n%d", c.method, c.mesh, c.n), func(b *testing.B) {
			measure(b, benchmark("affine", c.mesh), c.n, Options{Method: c.method})
		})
	}
}

func BenchmarkScalar(b *testing.B) {
	b.Run("ishigami", func(b *testing.B) { measure(b, ishigami, 400, Options{}) })
	b.Run("exponential", func(b *testing.B) { measure(b, exponential(cube(20)), 1000, Options{}) })
	b.Run("beam/n100000", func(b *testing.B) { measure(b, beam, 100_000, Options{}) })
}

func measure(b *testing.B, p problem, n int, options Options) {
	s := p.sample(sampling.Sobol, n, 1)
	b.ReportAllocs()
	var r *Result
	for b.Loop() {
		r = s.fit(b, options)
	}
	b.ReportMetric(1e6*p.fresh(200).errorOf(r), "ppm-error")
}

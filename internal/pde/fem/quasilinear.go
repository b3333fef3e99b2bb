package fem

import (
	"math"
	"slices"

	"vmcpipe/internal/linalg/lanes"
	"vmcpipe/internal/linalg/sparse"
)

// quasilinear holds the fixed parts of −∇·((κ+u)²∇u) = f. On a triangle with
// stiffness K, let wᵢ = κ + uᵢ at the corners. The mean of (κ+u)² is
// k = (Σwᵢ² + (Σwᵢ)²)/12, the operator is k·Ku, and its Jacobian k·K + Ku·(∂k/∂u)ᵀ.
//
// An array over corners has corner i of triangle t at i·T + t, for T triangles.
type quasilinear struct {
	conductivity field          // k
	corners      []int32        // the unknown at each corner
	flow         lanes.Linear   // u ↦ Ku, at each corner
	operator     lanes.Bilinear // k·Ku, summed at each free vertex
	tangent      lanes.Bilinear // Ku·(∂k/∂u)ᵀ, summed at each entry of the matrix
	starts       []start        // the first iterates to try, in order
}

func (s *Solver) prepareQuasilinear(pattern *sparse.Matrix) {
	m, q := s.problem.Mesh, &s.newton
	count := m.Cells.Len()
	q.corners = make([]int32, 3*count)
	var flowRows, flowColumns []int32
	var flowWeights []float64
	operator, tangent := make([][][2]int32, s.free), make([][][2]int32, len(pattern.Index))
	mapper := s.quadrature(Coefficient).NewMapper()
	for t, cell := range m.Cells.All() {
		whole := &mapper.Sites(t)[0]
		for i, v := range cell.Nodes {
			corner, row := int32(i*count+t), s.unknown[v]
			q.corners[corner] = row
			if int(row) >= s.free {
				continue
			}
			operator[row] = append(operator[row], [2]int32{corner, q.conductivity.term(t)})
			for j, w := range cell.Nodes {
				if weight := whole.Stiffness(i, j); weight != 0 {
					flowRows = append(flowRows, corner)
					flowColumns = append(flowColumns, s.unknown[w])
					flowWeights = append(flowWeights, weight)
				}
				if entry := pattern.Find(row, s.unknown[w]); entry >= 0 {
					tangent[entry] = append(tangent[entry], [2]int32{corner, int32(j*count + t)})
				}
			}
		}
	}
	q.flow = sparse.FromTriplets(3*count, flowRows, flowColumns, flowWeights).Linear()
	q.operator = bilinear(operator)
	q.tangent = bilinear(tangent)
	q.starts = []start{{centre: slices.Repeat([]float64{s.problem.Guess}, s.free)}}
}

func bilinear(rows [][][2]int32) lanes.Bilinear {
	m := lanes.Bilinear{Start: make([]int32, len(rows)+1), Pairs: slices.Concat(rows...)}
	for i, row := range rows {
		m.Start[i+1] = m.Start[i] + int32(len(row))
	}
	return m
}

// linearise computes k and Ku at u and, if asked, −∂k/∂uᵢ = −(wᵢ + Σw)/6.
func (w *worker) linearise(u []lanes.Vec, withSlope bool) {
	q, n := &w.newton, &w.newtonWork
	q.flow.Apply(n.flow, u)
	count := q.conductivity.count
	for from := 0; from < count; from += chunk {
		to := min(from+chunk, count)
		kappa := w.fields[Coefficient].in(w.terms)[from:to]
		k := q.conductivity.in(w.terms)[from:to]
		corner := func(i int) []lanes.Vec { return w.scratch[i][:to-from] }
		sum := corner(3)
		for i := range 3 {
			lanes.Gather(corner(i), u, q.corners[i*count+from:])
			lanes.Add(corner(i), corner(i), kappa)
		}
		lanes.Add(sum, corner(0), corner(1))
		lanes.Add(sum, sum, corner(2))
		lanes.Mul(k, sum, sum)
		for i := range 3 {
			lanes.MulAdd(k, corner(i), corner(i), k)
			if withSlope {
				lanes.Add(corner(i), corner(i), sum)
				lanes.Affine(n.slope[i*count+from:i*count+to], corner(i), -1.0/6, 0)
			}
		}
		lanes.Affine(k, k, 1.0/12, 0)
	}
}

// evaluate computes the residual at the current iterate and returns its Euclidean norm.
func (w *worker) evaluate() (norm lanes.Vec) {
	n := &w.newtonWork
	w.linearise(w.u, false)
	copy(n.residual, w.rhs)
	w.newton.operator.SubFrom(n.residual, n.flow, w.terms)
	for i := range n.residual {
		for l, r := range &n.residual[i] {
			norm[l] += r * r
		}
	}
	for l, square := range norm {
		norm[l] = math.Sqrt(square)
	}
	return norm
}

// factorJacobian factors the Jacobian at the lanes' anchors.
func (w *worker) factorJacobian() {
	n := &w.newtonWork
	w.linearise(n.anchor, true)
	w.matrix.apply(n.jacobian.Values, w.terms)
	w.newton.tangent.SubFrom(n.jacobian.Values, n.flow, n.slope)
	n.jacobian.Factor()
}

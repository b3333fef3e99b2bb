package mesh

import "vmcpipe/internal/pde/element"

// Quadrature numbers the sites of some cells: the points at which data are taken for integrals over them.
type Quadrature struct {
	Mesh  *Mesh
	Cells *Cells
	first []int32 // each cell's first site, and then their number
}

// Quadrature has each cell's full rule.
func (m *Mesh) Quadrature(cells *Cells) *Quadrature {
	return m.newQuadrature(cells, func(cell Cell) int { return len(cell.Rule) })
}

// ReducedQuadrature is for products of gradients over the mesh. It has fewer sites on straight cells of second order.
func (m *Mesh) ReducedQuadrature() *Quadrature {
	var x []Point
	return m.newQuadrature(&m.Cells, func(cell Cell) int {
		x = m.Positions(cell, x)
		if cell.IsStraight(x) {
			return len(cell.Reduced)
		}
		return len(cell.Rule)
	})
}

func (m *Mesh) newQuadrature(cells *Cells, sites func(Cell) int) *Quadrature {
	q := &Quadrature{Mesh: m, Cells: cells, first: make([]int32, cells.Len()+1)}
	for c, cell := range cells.All() {
		q.first[c+1] = q.first[c] + int32(sites(cell))
	}
	return q
}

// Len is the number of sites.
func (q *Quadrature) Len() int { return int(q.first[q.Cells.Len()]) }

// Of gives the range of a cell's sites.
func (q *Quadrature) Of(cell int) (first, end int) { return int(q.first[cell]), int(q.first[cell+1]) }

func (q *Quadrature) rule(c int, cell Cell) []element.Sample {
	if first, end := q.Of(c); end-first < len(cell.Rule) {
		return cell.Reduced
	}
	return cell.Rule
}

// Points are the positions of the sites.
func (q *Quadrature) Points() []Point {
	points := make([]Point, 0, q.Len())
	var x []Point
	for c, cell := range q.Cells.All() {
		x = q.Mesh.Positions(cell, x)
		if cell.IsLinearSimplex() {
			points = append(points, element.Mean(x))
			continue
		}
		for _, sample := range q.rule(c, cell) {
			points = append(points, element.Blend(x, sample.Value))
		}
	}
	return points
}

// Weights are the measures of the parts that the sites stand for.
func (q *Quadrature) Weights() []float64 {
	weights := make([]float64, 0, q.Len())
	mapper := q.NewMapper()
	for c := range q.Cells.Len() {
		for _, site := range mapper.Sites(c) {
			weights = append(weights, site.Weight)
		}
	}
	return weights
}

// Mapper gives the basis at the sites of one cell after another. It is for one goroutine.
type Mapper struct {
	element.Mapping
	quadrature *Quadrature
	x          []Point
}

// NewMapper allocates little.
func (q *Quadrature) NewMapper() *Mapper {
	return &Mapper{Mapping: element.Mapping{Dimension: q.Mesh.Dimension}, quadrature: q}
}

// Sites are valid until the next call.
func (m *Mapper) Sites(c int) []element.Site {
	cell := m.quadrature.Cells.At(c)
	m.x = m.quadrature.Mesh.Positions(cell, m.x)
	return m.Mapping.Sites(cell.Element, m.x, m.quadrature.rule(c, cell))
}

package sparse

import (
	"slices"

	"vmcpipe/internal/linalg/lanes"
)

// panelWidth caps the columns of a supernode, so that its panel stays in the
// second-level cache while it updates the rest of the matrix.
const panelWidth = 32

// Plan is the factorisation of one pattern, written out as steps. It never
// changes, so any number of Batches may share it.
//
// The steps work on one array: L, then the rows of U in the same pattern unless
// the matrices are symmetric, then spare entries. Tiles that overhang a panel
// read whatever follows it and send those results to the spare entries.
type Plan struct {
	*structure
	pattern   *Matrix
	symmetric bool
	upper     int32   // where U starts; 0 if it is Lᵀ
	spare     int32   // where the spare entries start
	source    []int32 // the matrix entry that each entry of the factors starts as
	diagonal  []int32 // the matrix entry on the diagonal of each column
	steps     []step
	product   lanes.Bilinear // A·x, if the matrices are not symmetric
}

// step finishes a few columns of a supernode. It then applies all the supernode's
// finished columns to its next few or, if there are none, to the rest of the matrix.
type step struct {
	// loads are ranges of the factors that the step is the first to touch. Filling
	// them from the matrix no earlier than this saves a pass through memory.
	loads [][2]int32
	// The supernode starts at column first, and the step finishes from ≤ j < to.
	first, from, to int32
	tiles           []lanes.Tile
}

// Analyze plans the factorisation of matrices with the given pattern, whose values
// it ignores. Symmetric matrices must be positive definite, and their pattern holds
// just one triangle. coords are the unknowns' positions, or nil.
func Analyze(pattern *Matrix, symmetric bool, coords [][3]float64) (*Plan, error) {
	s, err := analyze(pattern, coords)
	if err != nil {
		return nil, err
	}
	p := &Plan{structure: s, pattern: pattern, symmetric: symmetric}
	if !symmetric {
		p.upper = int32(len(s.index))
		p.product = pattern.Bilinear()
	}
	p.spare = p.upper + int32(len(s.index))
	p.placeEntries()
	p.schedule()
	return p, nil
}

func (p *Plan) placeEntries() {
	zero := int32(len(p.pattern.Index)) // a Batch keeps a zero after the matrix's entries
	p.source = slices.Repeat([]int32{zero}, int(p.spare))
	for row := range int32(p.pattern.N) {
		for e := p.pattern.Start[row]; e < p.pattern.Start[row+1]; e++ {
			if i, j := p.position[row], p.position[p.pattern.Index[e]]; i >= j {
				p.source[p.find(i, j)] = e
			} else {
				p.source[p.upper+p.find(j, i)] = e
			}
		}
	}
	p.diagonal = make([]int32, p.pattern.N)
	for j := range p.diagonal {
		p.diagonal[j] = p.source[p.start[j]]
	}
}

func (p *Plan) schedule() {
	firsts := p.supernodes(panelWidth)
	owner := make([]int32, p.pattern.N)
	total := 0
	for s := range len(firsts) - 1 {
		for j := firsts[s]; j < firsts[s+1]; j++ {
			owner[j] = int32(s)
		}
		for _, st := range blocks(firsts[s], firsts[s+1]) {
			total += p.countTiles(st, firsts[s+1])
		}
	}
	tiles := make([]lanes.Tile, 0, total) // one array, which the processor can read ahead
	loaded := make([]bool, len(firsts))
	for s := range len(firsts) - 1 {
		steps := blocks(firsts[s], firsts[s+1])
		for _, j := range p.column(firsts[s]) {
			if t := owner[j]; !loaded[t] {
				loaded[t] = true
				steps[0].loads = appendRange(steps[0].loads, p.start[firsts[t]], p.start[firsts[t+1]])
			}
		}
		for _, st := range steps {
			before := len(tiles)
			tiles = p.appendTiles(tiles, st, firsts[s+1])
			st.tiles = tiles[before:]
			p.steps = append(p.steps, st)
		}
	}
}

// blocks cuts the supernode of the columns first ≤ j < end into steps.
func blocks(first, end int32) []step {
	var steps []step
	for from := first; from < end; from += lanes.TileSize {
		steps = append(steps, step{first: first, from: from, to: min(from+lanes.TileSize, end)})
	}
	return steps
}

func appendRange(ranges [][2]int32, from, to int32) [][2]int32 {
	if last := len(ranges) - 1; last >= 0 && ranges[last][1] == from {
		ranges[last][1] = to
		return ranges
	}
	return append(ranges, [2]int32{from, to})
}

// targets gives the rows that a step updates, of which the first few are also its columns.
func (p *Plan) targets(st step, end int32) (rows []int32, columns int) {
	rows = p.column(st.first)[st.to-st.first:]
	if st.to < end {
		return rows, int(min(end-st.to, lanes.TileSize))
	}
	return rows, len(rows)
}

func (p *Plan) countTiles(st step, end int32) int {
	rows, columns := p.targets(st, end)
	count := 0
	for j := 0; j < columns; j += lanes.TileSize {
		count += (len(rows) - j + lanes.TileSize - 1) / lanes.TileSize
	}
	if !p.symmetric {
		return 2 * count
	}
	return count
}

func (p *Plan) appendTiles(tiles []lanes.Tile, st step, end int32) []lanes.Tile {
	const size = lanes.TileSize
	rows, columns := p.targets(st, end)
	top := p.start[st.first] + st.to - st.first
	for j := 0; j < columns; j += size {
		var at [size]int32 // how far down each target column the search has come
		for c := range min(size, columns-j) {
			at[c] = p.start[rows[j+c]]
		}
		for i := j; i < len(rows); i += size {
			lower := lanes.Tile{A: top + int32(i), B: p.upper + top + int32(j)}
			upper := lanes.Tile{A: p.upper + top + int32(i), B: top + int32(j)}
			for e := range lower.To {
				r, c := e%size, e/size
				if i+r >= len(rows) || j+c >= columns || i+r < j+c {
					lower.To[e], upper.To[e] = p.spare+int32(e), p.spare+int32(e)
					continue
				}
				for p.index[at[c]] != rows[i+r] {
					at[c]++
				}
				lower.To[e], upper.To[e] = at[c], p.upper+at[c]
			}
			tiles = append(tiles, lower)
			if !p.symmetric {
				tiles = append(tiles, upper)
			}
		}
	}
	return tiles
}

package readout

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"

	"vmcpipe/internal/base/wording"
	"vmcpipe/internal/format/vtu"
	"vmcpipe/internal/pde/mesh"
	"vmcpipe/internal/pde/space"
)

// gridMesh is what has been made of a grid.
type gridMesh struct {
	mesh *mesh.Mesh // nil if it is none that fields can be on
	used []int32    // the grid's points that are its nodes
	note string
}

func plainNote(why string) string {
	return why + ", so its values are a plain list, without the mesh's norm, quantities, pictures and export"
}

func (r *Reader) array(o Output, data []byte) (found, error) {
	file, err := vtu.Parse(data)
	var array vtu.Array
	var grid *vtu.Grid
	if err == nil {
		array, err = file.Array(o.Array)
	}
	if err == nil {
		grid, err = file.Grid()
	}
	switch {
	case err != nil:
		return found{}, fmt.Errorf("%s: %w", o.File, err)
	case len(array.Values) == 0:
		return found{}, fmt.Errorf("%s: the array %q is empty", o.File, o.Array)
	case o.Component > array.Components:
		return found{}, fmt.Errorf("%s: the array %q has only %s",
			o.File, o.Array, wording.Counted(array.Components, "component"))
	}
	f := found{
		values: array.Values,
		part:   space.Part{Components: array.Components, Grid: hashOf(grid)},
		place:  fmt.Sprintf("%s, array %s", o.File, o.Array),
	}
	if o.Component > 0 {
		f.values = nil
		for i := o.Component - 1; i < len(array.Values); i += array.Components {
			f.values = append(f.values, array.Values[i])
		}
		f.part.Components = 1
	}
	if array.OnCells {
		f.part.Note = plainNote("it is given by cell and not by point")
		return f, nil
	}
	made := r.meshOf(grid, f.part.Grid)
	f.part.Note = made.note
	f.mesh = made.mesh
	if made.mesh != nil {
		f.values = atPoints(f.values, f.part.Components, made.used)
	}
	return f, nil
}

func atPoints(values []float64, components int, points []int32) []float64 {
	picked := make([]float64, 0, len(points)*components)
	for _, point := range points {
		first := int(point) * components
		picked = append(picked, values[first:first+components]...)
	}
	return picked
}

// meshOf builds each grid's mesh once.
func (r *Reader) meshOf(grid *vtu.Grid, hash string) *gridMesh {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.meshes[hash]; known != nil {
		return known
	}
	made := &gridMesh{}
	var err error
	made.mesh, made.used, err = mesh.FromGrid(grid)
	if err != nil {
		made.note = plainNote(fmt.Sprintf("its mesh cannot be used (%v)", err))
	} else if unused := len(grid.Points) - len(made.used); unused > 0 {
		made.note = fmt.Sprintf("it leaves out %s outside the mesh's cells", wording.Counted(unused, "point"))
	}
	r.meshes[hash] = made
	return made
}

func hashOf(grid *vtu.Grid) string {
	var data []byte
	for _, point := range grid.Points {
		for _, x := range point {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x+0)) // adding 0 drops the sign of -0
		}
	}
	for _, cell := range grid.Cells {
		data = append(data, byte(cell.Type))
		for _, point := range cell.Points {
			data = binary.LittleEndian.AppendUint32(data, uint32(point))
		}
	}
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

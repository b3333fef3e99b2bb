package report

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/pde/space"
)

const (
	solidPixels = 520 * 520 // fewer than a flat map's, since shaded pictures compress less
	// ambientLight is the brightness of a face that the lamp only grazes. It is high so that colours stay readable.
	ambientLight = 0.62
	// An edge is drawn where the normals of neighbouring pixels have a smaller cosine than creaseCosine, or their
	// depths differ by more than stepPixels.
	creaseCosine = 0.75
	stepPixels   = 12
	edgeLight    = 0.35
)

// The eye looks from positive x1, negative x2 and positive x3, with x3 upwards. The lamp is above its left shoulder.
var (
	toRight = unit(0.8, 0.6, 0)
	toTop   = unit(-0.3, 0.4, math.Sqrt(0.75))
	toEye   = unit(0.6*math.Sqrt(0.75), -0.8*math.Sqrt(0.75), 0.5)
	toLamp  = unit(0.25, -0.55, 0.8)
)

func unit(x ...float64) []float64 {
	return floats.ScaleTo(make([]float64, len(x)), 1/floats.Norm(x, 2), x)
}

// rastersOf gives the map of a plane mesh, or a solid's surface and a cut through it.
func rastersOf(grid *space.Grid) (rasters []*raster) {
	switch grid.Dimension {
	case 2:
		rasters = []*raster{flatRaster(grid.Surface(), 0, 1)}
	case 3:
		rasters = []*raster{surfaceRaster(grid.Surface()), cutRaster(grid.Cut())}
	}
	return slices.DeleteFunc(rasters, func(r *raster) bool { return r == nil })
}

func cutRaster(cut space.Cut) *raster {
	axes := [3][2]int{{1, 2}, {0, 2}, {0, 1}}[cut.Axis]
	r := flatRaster(cut.Sheet, axes[0], axes[1])
	if r != nil {
		r.where = fmt.Sprintf("the cut at x%d = %s, with x%d to the right and x%d upwards",
			cut.Axis+1, number(cut.Level, 4), axes[0]+1, axes[1]+1)
	}
	return r
}

func surfaceRaster(sheet *space.Sheet) *raster {
	if len(sheet.Corners) == 0 {
		return nil
	}
	origin := sheet.Corners[0].Point // keeps the digits of a part that is far from the axes
	r := newRaster(sheet, solidPixels, func(p [3]float64) [3]float64 {
		floats.Sub(p[:], origin[:])
		return [3]float64{floats.Dot(p[:], toRight), floats.Dot(p[:], toTop), floats.Dot(p[:], toEye)}
	})
	if r != nil {
		r.where = "the surface, seen from high x1, low x2 and high x3, with x3 upwards"
		r.shade()
	}
	return r
}

// shade lights each face by its slope, and darkens the part's edges and the borders between regions.
func (r *raster) shade() {
	normals := make([][]float64, len(r.sheet.Triangles))
	for t := range normals {
		normal := r.sheet.Normal(t)
		normals[t] = unit(normal[:]...)
	}
	step := stepPixels * (r.x.hi - r.x.lo) / float64(r.width)
	isEdge := func(p pixel, row, column int) bool {
		if row < 0 || row >= r.height || column < 0 || column >= r.width {
			return true
		}
		other := r.pixels[row*r.width+column]
		return other.triangle < 0 || r.sheet.Zones[p.triangle] != r.sheet.Zones[other.triangle] ||
			float64(p.depth-other.depth) > step ||
			floats.Dot(normals[p.triangle], normals[other.triangle]) < creaseCosine
	}
	r.light = make([]float32, len(r.pixels))
	for i, p := range r.pixels {
		row, column := i/r.width, i%r.width
		switch {
		case p.triangle < 0:
		case isEdge(p, row-1, column) || isEdge(p, row+1, column) ||
			isEdge(p, row, column-1) || isEdge(p, row, column+1):
			r.light[i] = edgeLight
		default:
			r.light[i] = float32(ambientLight + (1-ambientLight)*max(floats.Dot(normals[p.triangle], toLamp), 0))
		}
	}
}

func (r *raster) lit(flat *image.Paletted) image.Image {
	picture := image.NewNRGBA(flat.Rect)
	for i, index := range flat.Pix {
		c := color.NRGBAModel.Convert(flat.Palette[index]).(color.NRGBA)
		dim := func(channel uint8) uint8 { return uint8(float32(channel) * r.light[i]) }
		picture.SetNRGBA(i%r.width, i/r.width, color.NRGBA{dim(c.R), dim(c.G), dim(c.B), c.A})
	}
	return picture
}

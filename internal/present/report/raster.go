package report

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/palette/moreland"

	"vmcpipe/internal/pde/space"
)

const (
	rasterPixels = 640 * 640
	// A domain more slender than maxAspect is stretched to it.
	maxAspect = 12
	// An outline with more edges than this is left out.
	maxOutline = 5000
	// shades is the number of colours of a map. The palette's last entry is transparent.
	shades = 255
)

// colourMap lists colours of rising lightness, between which a map runs at an even pace in CIELAB.
type colourMap []uint32

// Points on viridis and magma, by Nathaniel Smith, Stéfan van der Walt and Eric Firing (CC0).
var (
	viridis = colourMap{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}
	magma   = colourMap{0x000004, 0x1d1147, 0x51127c, 0x832681, 0xb73779, 0xe75263, 0xfc8961, 0xfec488, 0xfcfdbf}
)

func (m colourMap) palette() (color.Palette, error) {
	controls := make([]color.Color, len(m))
	for i, c := range m {
		controls[i] = color.NRGBA{uint8(c >> 16), uint8(c >> 8), uint8(c), 255}
	}
	ramp, err := moreland.NewLuminance(controls)
	if err != nil {
		return nil, err
	}
	palette := append(color.Palette{controls[0]}, ramp.Palette(shades).Colors()[1:]...)
	return append(palette, color.NRGBA{}), nil
}

// raster knows which point of the mesh each pixel shows.
type raster struct {
	grid          *space.Grid
	x, y          extent
	width, height int
	stretched     bool
	pixels        []pixel
	// outline is SVG path data, in pixels, of the boundary and the borders between regions.
	outline string
}

// pixel lies in a triangle, or in none if that is −1, with these weights on its second and third corner.
type pixel struct {
	triangle int32
	b, c     float32
}

// newRaster returns nil for a mesh that covers no area.
func newRaster(m *space.Grid) *raster {
	r := &raster{grid: m}
	for _, v := range m.Points {
		r.x.include(v[0])
		r.y.include(v[1])
	}
	aspect := (r.x.hi - r.x.lo) / (r.y.hi - r.y.lo)
	if !finite(aspect) || aspect == 0 {
		return nil
	}
	drawn := min(max(aspect, 1.0/maxAspect), maxAspect)
	r.stretched = drawn != aspect
	r.width, r.height = int(math.Round(math.Sqrt(rasterPixels*drawn))), int(math.Round(math.Sqrt(rasterPixels/drawn)))
	r.pixels = slices.Repeat([]pixel{{triangle: -1}}, r.width*r.height)
	for t := range m.Triangles {
		r.cover(t)
	}
	r.traceOutline()
	return r
}

// place is a vertex's position in pixels, from the top left.
func (r *raster) place(vertex int32) (x, y float64) {
	v := r.grid.Points[vertex]
	x = (v[0] - r.x.lo) / (r.x.hi - r.x.lo) * float64(r.width)
	y = (r.y.hi - v[1]) / (r.y.hi - r.y.lo) * float64(r.height)
	return x, y
}

func (r *raster) cover(t int) {
	const slack = 1e-9 // so that a pixel on an edge belongs to a triangle
	corners := r.grid.Triangles[t]
	ax, ay := r.place(corners[0])
	bx, by := r.place(corners[1])
	cx, cy := r.place(corners[2])
	det := (bx-ax)*(cy-ay) - (cx-ax)*(by-ay)
	if !finite(det) || det == 0 {
		return
	}
	for row := int(min(ay, by, cy)); row <= min(int(max(ay, by, cy)), r.height-1); row++ {
		for column := int(min(ax, bx, cx)); column <= min(int(max(ax, bx, cx)), r.width-1); column++ {
			dx, dy := float64(column)+0.5-ax, float64(row)+0.5-ay
			b, c := (dx*(cy-ay)-dy*(cx-ax))/det, (dy*(bx-ax)-dx*(by-ay))/det
			if b >= -slack && c >= -slack && b+c <= 1+slack {
				r.pixels[row*r.width+column] = pixel{int32(t), float32(b), float32(c)}
			}
		}
	}
}

// traceOutline finds the edges that have the same region on no other side.
func (r *raster) traceOutline() {
	region := make([]int32, len(r.grid.Triangles))
	for i, key := range slices.Sorted(maps.Keys(r.grid.Regions)) {
		for _, t := range r.grid.Regions[key] {
			if t >= 0 && int(t) < len(region) {
				region[t] = int32(i + 1)
			}
		}
	}
	open := map[[2]int32]int32{}
	for t, corners := range r.grid.Triangles {
		for i, a := range corners {
			b := corners[(i+1)%3]
			edge := [2]int32{min(a, b), max(a, b)}
			if other, seen := open[edge]; seen && other == region[t] {
				delete(open, edge)
			} else {
				open[edge] = region[t]
			}
		}
	}
	if len(open) > maxOutline {
		return
	}
	var path strings.Builder
	last := int32(-1)
	byEnds := func(a, b [2]int32) int { return slices.Compare(a[:], b[:]) }
	for _, edge := range slices.SortedFunc(maps.Keys(open), byEnds) {
		ax, ay := r.place(edge[0])
		bx, by := r.place(edge[1])
		if !finite(ax + ay + bx + by) {
			continue
		}
		if edge[0] != last {
			fmt.Fprintf(&path, "M%.4g %.4g", ax, ay)
		}
		fmt.Fprintf(&path, "L%.4g %.4g", bx, by)
		last = edge[1]
	}
	r.outline = path.String()
}

// paint interpolates the vertices' values linearly. Triangles with an undefined value stay blank.
func (r *raster) paint(values []float64, scale *axis, palette color.Palette) *image.Paletted {
	positions := make([]float64, len(values))
	for i, v := range values {
		positions[i] = scale.position(v)
	}
	picture := image.NewPaletted(image.Rect(0, 0, r.width, r.height), palette)
	for i, p := range r.pixels {
		picture.Pix[i] = shades
		if p.triangle < 0 {
			continue
		}
		corners := r.grid.Triangles[p.triangle]
		a := positions[corners[0]]
		if at := a + float64(p.b)*(positions[corners[1]]-a) + float64(p.c)*(positions[corners[2]]-a); finite(at) {
			picture.Pix[i] = uint8(math.Round(min(max(at, 0), 1) * (shades - 1)))
		}
	}
	return picture
}

func colourBar(palette color.Palette) *image.Paletted {
	bar := image.NewPaletted(image.Rect(0, 0, shades, 1), palette)
	for i := range bar.Pix {
		bar.Pix[i] = uint8(i)
	}
	return bar
}

func dataURI(picture image.Image) (template.URL, error) {
	var encoded bytes.Buffer
	err := png.Encode(&encoded, picture)
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes())), err
}

package vtu

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"vmcpipe/internal/base/suggest"
	"vmcpipe/internal/format/textfile"
)

const (
	// MaxBytes limits the size of a file that is read.
	MaxBytes = 1 << 30
	// maxValues limits an array, which may be compressed.
	maxValues = 1 << 26
)

// File is an unstructured grid, whose arrays are decoded when they are asked for.
type File struct {
	piece      piece
	order      binary.ByteOrder
	headerSize int // of each number in a binary array's header
	compressor string
	appended   []byte
	rawTail    bool // whether appended is not in base64
}

type document struct {
	XMLName    xml.Name `xml:"VTKFile"`
	Type       string   `xml:"type,attr"`
	ByteOrder  string   `xml:"byte_order,attr"`
	HeaderType string   `xml:"header_type,attr"`
	Compressor string   `xml:"compressor,attr"`
	Pieces     []piece  `xml:"UnstructuredGrid>Piece"`
	Appended   struct {
		Encoding string `xml:"encoding,attr"`
	} `xml:"AppendedData"`
}

type piece struct {
	PointCount int         `xml:"NumberOfPoints,attr"`
	CellCount  int         `xml:"NumberOfCells,attr"`
	Points     []dataArray `xml:"Points>DataArray"`
	Cells      []dataArray `xml:"Cells>DataArray"`
	PointData  []dataArray `xml:"PointData>DataArray"`
	CellData   []dataArray `xml:"CellData>DataArray"`
}

type dataArray struct {
	Name       string `xml:"Name,attr"`
	Type       string `xml:"type,attr"`
	Format     string `xml:"format,attr"`
	Components int    `xml:"NumberOfComponents,attr"`
	Offset     int    `xml:"offset,attr"`
	Text       []byte `xml:",chardata"`
}

// Parse reads a file's structure. Arrays may be in ASCII, in base64 or appended, and compressed by zlib, LZ4 or LZMA.
// The errors do not name the file.
func Parse(data []byte) (*File, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", MaxBytes)
	}
	if bytes.HasPrefix(data, []byte("# vtk DataFile")) {
		return nil, errors.New("this is VTK's legacy format; have the solver write XML (.vtu)")
	}
	markup, appended := splitAppended(data)
	text, err := textfile.Decode(markup)
	var d document
	if err == nil {
		decoder := xml.NewDecoder(bytes.NewReader([]byte(text)))
		decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
		err = decoder.Decode(&d)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("this is no complete VTU file: %w", err)
	case d.Type != "UnstructuredGrid":
		return nil, fmt.Errorf("it holds a %.40q; have the solver write one UnstructuredGrid (.vtu)", d.Type)
	case len(d.Pieces) != 1:
		return nil, fmt.Errorf("it has %d pieces; have the solver write one", len(d.Pieces))
	}
	f := &File{piece: d.Pieces[0], order: binary.LittleEndian, compressor: d.Compressor, appended: appended,
		rawTail: d.Appended.Encoding == "raw"}
	if d.ByteOrder == "BigEndian" {
		f.order = binary.BigEndian
	}
	f.headerSize = map[string]int{"": 4, "UInt32": 4, "UInt64": 8}[d.HeaderType]
	if f.headerSize == 0 {
		return nil, fmt.Errorf("its header_type %.40q is neither UInt32 nor UInt64", d.HeaderType)
	}
	return f, nil
}

// splitAppended takes the appended data out, since raw bytes are no XML.
func splitAppended(data []byte) (markup, appended []byte) {
	tag := bytes.Index(data, []byte("<AppendedData"))
	if tag < 0 {
		return data, nil
	}
	underscore := bytes.IndexByte(data[tag:], '_')
	if underscore < 0 {
		return data, nil
	}
	end := tag + underscore
	appended = data[end+1:]
	if closing := bytes.LastIndex(appended, []byte("</AppendedData")); closing >= 0 {
		return slices.Concat(data[:end], appended[closing:]), appended[:closing]
	}
	return data[:end], nil // it is cut short, as the XML reader will find
}

// Array has the values at the points or in the cells. The components run fastest.
type Array struct {
	Values     []float64
	Components int
	OnCells    bool
}

// Array looks for point data of this name, and then for cell data.
func (f *File) Array(name string) (Array, error) {
	var names []string
	for i, a := range slices.Concat(f.piece.PointData, f.piece.CellData) {
		if a.Name != name {
			names = append(names, a.Name)
			continue
		}
		found := Array{Components: cmp.Or(a.Components, 1), OnCells: i >= len(f.piece.PointData)}
		tuples := f.piece.PointCount
		if found.OnCells {
			tuples = f.piece.CellCount
		}
		var err error
		found.Values, err = f.values(a, tuples, found.Components)
		return found, err
	}
	if names == nil {
		return Array{}, fmt.Errorf("there is no array %q, nor any other", name)
	}
	return Array{}, fmt.Errorf("there is no array %q; %s", name, suggest.Hint(name, names))
}

// Grid is points in space, and cells of any type.
type Grid struct {
	Points [][3]float64
	Cells  []Cell
}

// Cell has one of VTK's cell types, and its points in VTK's order.
type Cell struct {
	Type   int
	Points []int32
}

// Grid decodes the points and cells.
func (f *File) Grid() (*Grid, error) {
	if len(f.piece.Points) != 1 {
		return nil, errors.New("it has no array of points")
	}
	dimension := cmp.Or(f.piece.Points[0].Components, 3)
	if dimension != 2 && dimension != 3 {
		return nil, fmt.Errorf("its points have %d coordinates", dimension)
	}
	coordinates, err := f.values(f.piece.Points[0], f.piece.PointCount, dimension)
	if err != nil {
		return nil, err
	}
	g := &Grid{Points: make([][3]float64, f.piece.PointCount)}
	for i := range g.Points {
		copy(g.Points[i][:], coordinates[i*dimension:(i+1)*dimension])
	}
	if f.piece.CellCount != 0 {
		g.Cells, err = f.cells()
	}
	return g, err
}

func (f *File) cells() ([]Cell, error) {
	types, err := f.indices("types", f.piece.CellCount, math.MaxUint8)
	if err != nil {
		return nil, err
	}
	ends, err := f.indices("offsets", f.piece.CellCount, maxValues)
	if err != nil {
		return nil, err
	}
	if !slices.IsSorted(ends) {
		return nil, errors.New("the cells' offsets do not ascend")
	}
	points, err := f.indices("connectivity", int(ends[len(ends)-1]), f.piece.PointCount-1)
	if err != nil {
		return nil, err
	}
	cells := make([]Cell, len(types))
	start := int32(0)
	for i, end := range ends {
		cells[i] = Cell{Type: int(types[i]), Points: points[start:end]}
		start = end
	}
	return cells, nil
}

// indices reads one of the cells' arrays, of whole numbers from 0 to largest.
func (f *File) indices(name string, count, largest int) ([]int32, error) {
	i := slices.IndexFunc(f.piece.Cells, func(a dataArray) bool { return a.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("its cells have no %s", name)
	}
	values, err := f.values(f.piece.Cells[i], count, 1)
	if err != nil {
		return nil, err
	}
	indices := make([]int32, count)
	for k, v := range values {
		if v != math.Trunc(v) || v < 0 || v > float64(largest) {
			return nil, fmt.Errorf("the array %q has the entry %v, which is out of range", name, v)
		}
		indices[k] = int32(v)
	}
	return indices, nil
}

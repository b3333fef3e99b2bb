package mesh

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"vmcpipe/internal/textfile"
)

// MaxFileSize is the size in bytes of the largest file that ParseGmsh reads.
const MaxFileSize = 1 << 30

const (
	maxNodes       = 5_000_000
	maxElements    = 20_000_000 // an element counts once for each physical group that holds it
	maxSectionName = 100

	saveAgain = "save it with gmsh -2 -format msh41"
)

// Gmsh's numbers for the elements that we read.
const (
	lineType     = 1
	triangleType = 2
	pointType    = 15
)

// ParseGmsh reads a plane mesh of linear triangles from a Gmsh file: MSH 2.2 or 4.1,
// ASCII or binary. Physical surfaces become regions and physical curves boundaries,
// under their names or else their numbers. The vertices are the nodes that triangles
// use, in the order of their tags. name is for messages.
func ParseGmsh(name string, data []byte) (*Mesh, error) {
	m, err := parseGmsh(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return m, nil
}

var binaryHeader = regexp.MustCompile(`(?m)^\$MeshFormat\s+\S+\s+1\s`)

func parseGmsh(data []byte) (*Mesh, error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("the file has %d bytes; the limit is %d", len(data), MaxFileSize)
	}
	if !binaryHeader.Match(data[:min(len(data), 1<<12)]) {
		var err error
		if data, err = decodeText(data); err != nil {
			return nil, err
		}
	}
	f := &gmshFile{scanner: scanner{data: data}, names: map[entity]string{}, groups: map[entity][]int64{}}
	if err := f.read(); err != nil {
		return nil, err
	}
	return f.build()
}

// entity is a geometrical entity or a physical group. Tags are unique within a dimension.
type entity struct{ dimension, tag int64 }

type gmshNode struct {
	tag     int64
	x, y, z float64
}

// gmshElement is a line or a triangle, as a member of one physical group or, with group 0, of none.
type gmshElement struct {
	tag, group int64
	nodes      [3]int64
}

// gmshFile is a file's content, with its own numbering.
type gmshFile struct {
	scanner
	version          float64
	names            map[entity]string  // of physical groups
	groups           map[entity][]int64 // the physical groups of each geometrical entity
	nodes            []gmshNode
	lines, triangles []gmshElement
	unsupported      []int64 // element types
}

func (f *gmshFile) read() error {
	if !f.more() {
		return errors.New("the file is empty; " + saveAgain)
	}
	if !bytes.Contains(f.data, []byte("$MeshFormat")) {
		if bytes.HasPrefix(f.data, []byte("$NOD")) {
			return errors.New("MSH version 1 is not supported; " + saveAgain)
		}
		return errors.New("this is no Gmsh mesh, since it has no $MeshFormat section; open the geometry or mesh in Gmsh and " + saveAgain)
	}
	for f.more() {
		// Like Gmsh, pass over any text between sections.
		if line := f.restOfLine(); bytes.HasPrefix(line, []byte("$")) && len(line) <= maxSectionName {
			f.section = string(line[1:])
			f.readSection()
			f.endSection()
		}
	}
	if len(f.unsupported) > 0 {
		return unsupportedElements(f.unsupported)
	}
	return f.err
}

func (f *gmshFile) readSection() {
	old := f.version == 2.2
	switch name := f.section; {
	case name == "MeshFormat":
		f.readFormat()
	case name == "PhysicalNames":
		f.readNames()
	case f.version == 0 && (name == "Nodes" || name == "Elements"):
		f.fail("$%s comes before $MeshFormat; %s", name, saveAgain)
	case old && (name == "Nodes" || name == "ParametricNodes"):
		f.readNodes22(name == "ParametricNodes")
	case old && name == "Elements":
		f.readElements22()
	case name == "Entities" || name == "PartitionedEntities":
		f.readEntities41(name == "PartitionedEntities")
	case name == "Nodes":
		f.readNodes41()
	case name == "Elements":
		f.readElements41()
	default:
		f.skipSection()
	}
}

func (f *gmshFile) readFormat() {
	if f.version = f.float(); f.version != 2.2 && f.version != 4.1 {
		f.fail("MSH version %v is not supported, only 2.2 and 4.1; %s", f.version, saveAgain)
	}
	isBinary, size := f.integer() != 0, f.integer()
	if !isBinary {
		return
	}
	if size != 8 && (size != 4 || f.version == 2.2) {
		f.fail("a data size of %d is not supported; %s", size, saveAgain)
	}
	f.order, f.sizeBytes = binary.LittleEndian, int(size)
	f.beginValues()
	switch f.integer() {
	case 1:
	case 1 << 24:
		f.order = binary.BigEndian
	default:
		f.fail("the binary header is damaged, as happens in a text editor; %s", saveAgain)
	}
}

func (f *gmshFile) readNames() {
	for range f.times(f.integer()) {
		group := entity{f.integer(), abs(f.integer())}
		name, err := decodeText(f.restOfLine())
		if err != nil {
			f.fail("the name of physical group %d: %v", group.tag, err)
		}
		f.names[group] = strings.TrimSpace(strings.Trim(string(name), `"`))
	}
}

func (f *gmshFile) addNode(tag int64) {
	if len(f.nodes) == maxNodes {
		f.fail("the mesh has more than %d nodes, which is the limit; make it coarser", maxNodes)
	}
	f.nodes = append(f.nodes, gmshNode{tag: tag})
}

func (f *gmshFile) readPosition(n *gmshNode) { n.x, n.y, n.z = f.float(), f.float(), f.float() }

// readElement reads an element's nodes and records it once for each of its physical groups.
// Other kinds are noted and passed over, so that the message can name the one that matters.
func (f *gmshFile) readElement(kind, tag int64, groups []int64, readNode func() int64) {
	shape, known := shapes[kind]
	if kind != lineType && kind != triangleType && kind != pointType {
		if n := len(f.unsupported); n == 0 || f.unsupported[n-1] != kind {
			f.unsupported = append(f.unsupported, kind)
		}
		if !known {
			f.fail("unknown element type %d", kind)
		}
	}
	e := gmshElement{tag: tag}
	for i := range shape.nodes {
		e.nodes[min(i, 2)] = readNode()
	}
	if len(f.lines)+len(f.triangles)+len(groups) > maxElements {
		f.fail("the mesh has more than %d elements, which is the limit; make it coarser", maxElements)
		return
	}
	for _, group := range groups {
		// A negative tag only reverses the orientation.
		switch e.group = abs(group); {
		case kind == triangleType:
			f.triangles = append(f.triangles, e)
		case kind == lineType && group != 0:
			f.lines = append(f.lines, e)
		}
	}
}

func abs(n int64) int64 { return max(n, -n) }

func decodeText(data []byte) ([]byte, error) {
	text, err := textfile.Decode(data)
	return []byte(text), err
}

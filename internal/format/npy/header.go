// Package npy reads and writes NumPy's .npy files and .npz archives.
//
// Arrays of any boolean, integer or float type, in either byte order and in C or
// Fortran order, are read as float64 in C order. Pickles are never loaded.
// Written files are little-endian, in C order and uncompressed, and equal
// arrays give equal bytes.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// Magic begins every .npy file.
const Magic = "\x93NUMPY"

const (
	// MaxValues limits the numbers read from a file or archive.
	MaxValues     = 1 << 28
	maxDimensions = 64
	maxLetters    = 1 << 10 // in a string
	maxHeader     = 1 << 16
)

var (
	errHeader   = errors.New("the .npy header is damaged; save the array again with numpy.save")
	errText     = errors.New("the array holds text, not numbers")
	errTooLarge = fmt.Errorf("there are more numbers than the limit of %d; split the file", MaxValues)

	// The header is a Python dictionary with these three keys.
	typeEntry  = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([<>|=]?)(\w)(\d*)[^'"]*['"]|\[)`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\s,L]*)\)`)
)

type header struct {
	kind      string // NumPy's letter: b, i, u, f or U
	size      int    // bytes per value
	bigEndian bool
	fortran   bool
	shape     []int
	count     int
}

func readHeader(r io.Reader) (*header, error) {
	var start [len(Magic) + 2]byte
	if _, err := io.ReadFull(r, start[:]); err != nil || string(start[:len(Magic)]) != Magic {
		return nil, errors.New("this is not a .npy array; save it with numpy.save")
	}
	var length [4]byte
	lengthBytes := length[:]
	switch version := start[len(Magic)]; version {
	case 1:
		lengthBytes = length[:2]
	case 2, 3:
	default:
		return nil, fmt.Errorf("version %d of the .npy format is not supported, only 1 to 3", version)
	}
	if _, err := io.ReadFull(r, lengthBytes); err != nil || binary.LittleEndian.Uint32(length[:]) > maxHeader {
		return nil, errHeader
	}
	text := make([]byte, binary.LittleEndian.Uint32(length[:]))
	if _, err := io.ReadFull(r, text); err != nil {
		return nil, errHeader
	}
	return parseHeader(string(text))
}

func parseHeader(text string) (*header, error) {
	kind := typeEntry.FindStringSubmatch(text)
	order := orderEntry.FindStringSubmatch(text)
	shape := shapeEntry.FindStringSubmatch(text)
	if kind == nil || order == nil || shape == nil {
		return nil, errHeader
	}
	h := &header{kind: kind[2], bigEndian: kind[1] == ">", fortran: order[1] == "True", shape: []int{}, count: 1}
	if letters, err := strconv.Atoi(kind[3]); h.kind == "U" && err == nil && letters > 0 && letters <= maxLetters {
		h.size = 4 * letters
	} else if err := checkType(h.kind, kind[3]); err != nil {
		return nil, err
	} else {
		h.size = letters
	}
	extent := 1 // the count, were no axis empty
	for _, word := range strings.Fields(strings.NewReplacer(",", " ", "L", " ").Replace(shape[1])) {
		n, err := strconv.Atoi(word)
		if err != nil || n > MaxValues/extent {
			return nil, errTooLarge
		}
		h.shape = append(h.shape, n)
		h.count *= n
		extent *= max(n, 1)
	}
	if len(h.shape) > maxDimensions {
		return nil, errHeader
	}
	return h, nil
}

func checkType(kind, size string) error {
	switch kind + size {
	case "b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8":
		return nil
	}
	switch kind {
	case "O":
		return errors.New("the array holds pickled Python objects, which are never loaded; " +
			"save numpy.asarray(a, dtype=float), with rows of equal length")
	case "":
		return errors.New("the array has named fields; " +
			"save them with numpy.savez(file, **{name: a[name] for name in a.dtype.names})")
	case "U", "S":
		return errText
	case "c":
		return errors.New("the array holds complex numbers; save the real and imaginary parts as arrays of their own")
	}
	return fmt.Errorf("the array's type %s%s is not supported; save a.astype(float)", kind, size)
}

// formatHeader gives a version 1.0 header, padded so that the data start at a multiple of 64.
func formatHeader(dtype string, shape []int) []byte {
	lengths := make([]string, len(shape))
	for i, n := range shape {
		lengths[i] = strconv.Itoa(n)
	}
	tuple := strings.Join(lengths, ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", dtype, tuple)
	text += strings.Repeat(" ", 63-(len(Magic)+4+len(text))%64) + "\n"
	return append(binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text))), text...)
}

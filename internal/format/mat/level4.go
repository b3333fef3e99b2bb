package mat

import (
	"encoding/binary"
	"errors"

	"vmcpipe/internal/format/npy"
)

// A file of version 4 has no mark. It is matrices, each after five 32-bit numbers and its name.

const (
	level4HeaderBytes = 20
	maxNameBytes      = 4096
)

var (
	level4Types  = []numberType{{'f', 8}, {'f', 4}, {'i', 4}, {'i', 2}, {'u', 2}, {'u', 1}}
	level4Faults = []error{nil, errText, errSparse}
)

type level4Header struct {
	order   binary.ByteOrder
	stored  numberType
	fault   error
	shape   []int
	complex bool
	name    string
	size    int // in bytes, with the name
}

func readLevel4Header(data []byte) (h level4Header, ok bool) {
	if len(data) < level4HeaderBytes {
		return h, false
	}
	// The decimal digits of the first number are the byte order, a zero, the number type and the kind of matrix.
	const bigEndian = 1000
	h.order = binary.LittleEndian
	code := int(h.order.Uint32(data))
	if code >= bigEndian {
		h.order = binary.BigEndian
		code = int(h.order.Uint32(data)) - bigEndian
	}
	word := func(i int) int { return int(int32(h.order.Uint32(data[4*i:]))) }
	rows, columns, imaginary, nameBytes := word(1), word(2), word(3), word(4)
	h.size = level4HeaderBytes + nameBytes
	switch {
	case code < 0, code/10 >= len(level4Types), code%10 >= len(level4Faults):
		return h, false
	case rows < 0, columns < 0, imaginary != 0 && imaginary != 1:
		return h, false
	case nameBytes < 2, nameBytes > maxNameBytes, h.size > len(data) || data[h.size-1] != 0:
		return h, false
	}
	h.stored = level4Types[code/10]
	h.fault = level4Faults[code%10]
	h.shape = []int{rows, columns}
	h.complex = imaginary == 1
	h.name = cString(data[level4HeaderBytes:h.size])
	return h, true
}

func (r *reader) readLevel4(data []byte) error {
	for len(data) > 0 {
		h, ok := readLevel4Header(data)
		if !ok {
			return errDamaged
		}
		r.order = h.order
		data = data[h.size:]
		size := product(h.shape) * h.stored.size
		m := npy.Member{Name: h.name, Err: h.fault}
		if h.complex {
			size *= 2
			m.Err = errComplex
		}
		if size > len(data) {
			return errDamaged
		}
		if m.Err == nil || errors.Is(m.Err, errText) {
			var err error
			m.Array, err = r.array(data[:size], h.stored, h.shape)
			if err != nil {
				return err
			}
		}
		if m.Err != nil && len(m.Values) > 0 {
			m.Array = textRows(m.Values, h.shape[0])
		}
		if err := r.add(m); err != nil {
			return err
		}
		data = data[size:]
	}
	return nil
}

package asd

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"math"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/prob/poly"
	"vmcpipe/internal/surrogate/fit/als"
)

// revision changes whenever the state or its meaning does.
const revision = 1

// fingerprint stands for everything that the sweeps depend on.
func fingerprint(bases []poly.Basis, samples als.Samples, heldOut []int, options Options) []byte {
	hash := sha256.New()
	fmt.Fprintln(hash, revision, bases, heldOut, options.Degree, options.MaxRank, options.Tolerance, options.Seed,
		samples.V.Cols, samples.Weights)
	var line []byte
	for i := range samples.V.Rows {
		line = line[:0]
		for _, v := range slices.Concat(dense.Row(samples.Y, i), dense.Row(samples.V, i)) {
			line = binary.LittleEndian.AppendUint64(line, math.Float64bits(v))
		}
		hash.Write(line)
	}
	return hash.Sum(nil)
}

// seal opens a checkpoint. It ties the body to the fingerprint, and shows any damage.
func seal(fingerprint, body []byte) []byte {
	sum := sha256.Sum256(slices.Concat(fingerprint, body))
	return sum[:]
}

func encode(fingerprint []byte, s state) ([]byte, error) {
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(s); err != nil {
		return nil, fmt.Errorf("writing a checkpoint: %w", err)
	}
	return append(seal(fingerprint, body.Bytes()), body.Bytes()...), nil
}

func decode(fingerprint, checkpoint []byte) (s state, ok bool) {
	if len(checkpoint) < sha256.Size {
		return s, false
	}
	head, body := checkpoint[:sha256.Size], checkpoint[sha256.Size:]
	if !bytes.Equal(head, seal(fingerprint, body)) {
		return s, false
	}
	err := gob.NewDecoder(bytes.NewReader(body)).Decode(&s)
	return s, err == nil
}

package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
)

func TestByteStreamSplit(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{{Name: "x", Type: arrow.PrimitiveTypes.Float32},
		{Name: "y", Type: arrow.PrimitiveTypes.Int64}, {Name: "u", Type: float, Nullable: true}}, nil)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	var want []float64
	for i := range 3 * batchValues {
		x, y, u := float32(i)/8, int64(i)*-70001, math.Sqrt(float64(i))
		builder.Field(0).(*array.Float32Builder).Append(x)
		builder.Field(1).(*array.Int64Builder).Append(y)
		builder.Field(2).(*array.Float64Builder).AppendValues([]float64{u}, []bool{i%7 > 0})
		if i%7 == 0 {
			u = math.NaN()
		}
		want = append(want, float64(x), float64(y), u)
	}
	record := builder.NewRecordBatch()
	for _, version := range []parquet.DataPageVersion{parquet.DataPageV1, parquet.DataPageV2} {
		var b bytes.Buffer
		w := must(pqarrow.NewFileWriter(schema, &b, parquet.NewWriterProperties(parquet.WithDictionaryDefault(false),
			parquet.WithEncoding(parquet.Encodings.ByteStreamSplit), parquet.WithDataPageVersion(version),
			parquet.WithDataPageSize(40000)),
			pqarrow.DefaultWriterProps()))
		check(errors.Join(w.Write(record), w.Close()))
		_, got, err := must(ParseLenient("f", b.Bytes())).Outputs(nil, nil)
		if err != nil || !same(got, want) {
			t.Errorf("got %d values, %v", len(got), err)
		}
	}
}

func TestOlderLZ4WithAndWithoutFrames(t *testing.T) {
	block := []byte("\x50hello") // five literals
	frame := slices.Concat(binary.BigEndian.AppendUint32(nil, 5), binary.BigEndian.AppendUint32(nil, 6), block)
	codec := must(compress.GetCodec(compress.Codecs.Lz4))
	for want, packed := range map[string][]byte{"hello": block, "hellohello": slices.Concat(frame, frame)} {
		if got := codec.Decode(make([]byte, len(want)), packed); string(got) != want {
			t.Errorf("got %q", got)
		}
	}
}

package table

import (
	"encoding/binary"

	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/pierrec/lz4/v4"
)

// Parquet has two codecs for LZ4. Arrow's library has LZ4_RAW, and the older LZ4 is built on that here.
func init() {
	if raw, err := compress.GetCodec(compress.Codecs.Lz4Raw); err == nil {
		compress.RegisterCodec(compress.Codecs.Lz4, olderLZ4{raw})
	}
}

// olderLZ4 reads Hadoop's frames, as Spark writes them, or else a bare block, as fastparquet does.
type olderLZ4 struct{ compress.Codec }

// Decode panics on damage, as the library's codecs do. dst has the page's size.
func (c olderLZ4) Decode(dst, src []byte) []byte {
	if decodeFrames(dst, src) {
		return dst
	}
	return c.Codec.Decode(dst, src)
}

// decodeFrames reports whether src is frames that fill dst. Each is a block after its sizes, unpacked and packed.
func decodeFrames(dst, src []byte) bool {
	const sizesBytes = 8
	for len(src) >= sizesBytes {
		unpacked := int64(binary.BigEndian.Uint32(src))
		packed := int64(binary.BigEndian.Uint32(src[4:]))
		src = src[sizesBytes:]
		if unpacked > int64(len(dst)) || packed > int64(len(src)) {
			return false
		}
		size, err := lz4.UncompressBlock(src[:packed], dst[:unpacked])
		if err != nil || int64(size) != unpacked {
			return false
		}
		dst, src = dst[unpacked:], src[packed:]
	}
	return len(src) == 0 && len(dst) == 0
}

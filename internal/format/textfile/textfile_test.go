package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func TestEncodingsAndLineEnds(t *testing.T) {
	const want = "größe: 1 €\n\n\tb: 2\n"
	for _, end := range []string{"\n", "\r\n", "\r"} {
		for _, mark := range []string{"", "\uFEFF"} {
			for _, tail := range []string{"", "\x1a"} {
				text := strings.ReplaceAll(want, "\n", end) + tail
				forms := [][]byte{
					[]byte(mark + text),
					[]byte(strings.NewReplacer("ö", "\xf6", "ß", "\xdf", "€", "\x80").Replace(text)),
					[]byte(mark + strings.Replace(text, "ö", "\xf6", 1)),
				}
				for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
					for _, units := range []any{utf16.Encode([]rune(mark + text)), []rune(mark + text)} {
						data, err := binary.Append(nil, order, units)
						if err != nil {
							t.Fatal(err)
						}
						forms = append(forms, data)
					}
				}
				for _, data := range forms {
					if got, err := Decode(data); err != nil || got != want {
						t.Errorf("%q gave %q, %v", data, got, err)
					}
				}
			}
		}
	}
}

func TestOddTexts(t *testing.T) {
	for data, want := range map[string]string{
		"": "", "\xff\xfe": "", "1": "1", "1\x00": "1", "a\r\r\nb": "a\nb", "a\n\uFEFFb": "a\nb",
		"\xff\xfe\x3d\xd8\x00\xde": "😀",
	} {
		if got, err := Decode([]byte(data)); err != nil || got != want {
			t.Errorf("%q gave %q, %v", data, got, err)
		}
	}
}

func TestBinaryIsRefused(t *testing.T) {
	for _, data := range []string{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "PK\x03\x04", "\x00\x00\x00\x00",
		"\xff\xfea\x00b", "rows\n\x1amore rows\n", "a long line\n\x00\x00\x00"} {
		if text, err := Decode([]byte(data)); err == nil {
			t.Errorf("%q gave %q", data, text)
		}
	}
}

func TestReadBytes(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "a.csv")
	if _, err := ReadBytes(path, 3); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("a missing file: %v", err)
	}
	if _, err := ReadBytes(folder, 3); err == nil || !strings.Contains(err.Error(), "is a folder") {
		t.Errorf("a folder: %v", err)
	}
	if err := os.WriteFile(path, []byte("abc"), 0o600); err != nil {
		t.Fatal(err)
	}
	if data, err := ReadBytes(path, 3); err != nil || string(data) != "abc" {
		t.Errorf("got %q, %v", data, err)
	}
	if _, err := ReadBytes(path, 2); err == nil || !strings.Contains(err.Error(), "limit of 2 B") {
		t.Errorf("a large file: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb\x1a", "\xff\xfea\x00", "\x00\x00\x00a", "gr\xf6ße"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := Decode(data); !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") ||
			strings.HasPrefix(text, byteOrderMark) {
			t.Fatalf("got %q", text)
		}
	})
}

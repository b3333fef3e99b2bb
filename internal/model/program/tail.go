package program

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"

	"vmcpipe/internal/format/textfile"
)

const (
	// How much of each stream a message shows.
	logBytes = 2000
	logLines = 20
	// readBytes is what one read takes from a pipe.
	readBytes = 32 << 10
	// maxCopiedBytes keeps a program that prints without end from filling the disk.
	maxCopiedBytes = 1 << 30
	// drainTime is how long a stream may stay open after its program has ended.
	drainTime = time.Second
)

// tail keeps the end of a stream. It has its own pipe, since with os/exec's the wait for a program is
// also a wait for every child that it left behind.
type tail struct {
	reader, writer *os.File
	drained        chan struct{}
	last           []byte
	copyTo         string // the file that gets the whole stream, if any
	copyError      error
}

func (t *tail) open() (err error) {
	t.reader, t.writer, err = os.Pipe()
	if err != nil {
		return err
	}
	t.drained = make(chan struct{})
	go func() {
		defer close(t.drained)
		whole := t.openCopy()
		defer whole.Close() // a failed write has been noted
		chunk := make([]byte, readBytes)
		for total := 0; ; {
			n, err := t.reader.Read(chunk)
			total += n
			t.copy(whole, chunk[:n], total)
			t.last = append(t.last, chunk[max(n-logBytes, 0):n]...)
			t.last = t.last[max(len(t.last)-logBytes, 0):]
			if err != nil {
				return
			}
		}
	}()
	return nil
}

// openCopy gives nil if no copy is wanted, or none can be made.
func (t *tail) openCopy() (file *os.File) {
	if t.copyTo != "" {
		file, t.copyError = os.Create(t.copyTo)
	}
	return file
}

func (t *tail) copy(to *os.File, chunk []byte, total int) {
	switch {
	case to == nil || t.copyError != nil:
	case total > maxCopiedBytes:
		t.copyError = textfile.TooLarge(t.copyTo, maxCopiedBytes)
	default:
		_, t.copyError = to.Write(chunk)
	}
}

// close reads what is left. A process that has escaped its group may hold the pipe open for ever.
func (t *tail) close() {
	t.writer.Close()
	select {
	case <-t.drained:
	case <-time.After(drainTime):
	}
	t.reader.Close()
	<-t.drained
}

// text closes the stream, and returns its last lines without what would steer a terminal.
func (t *tail) text() string {
	t.close()
	text := strings.ToValidUTF8(string(t.last), "")
	text = colours().ReplaceAllString(text, "")
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && !strings.ContainsRune("\t\n\r", r) {
			return -1
		}
		return r
	}, text)
	lines := strings.FieldsFunc(strings.TrimSpace(text), func(r rune) bool { return r == '\n' || r == '\r' })
	return strings.Join(lines[max(len(lines)-logLines, 0):], "\n")
}

var colours = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\x1b\[[0-9;]*[A-Za-z]`) })

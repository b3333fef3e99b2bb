package program

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode"
)

const (
	// How much of each stream a message shows.
	logBytes = 2000
	logLines = 20
	// readBytes is what one read takes from a pipe.
	readBytes = 32 << 10
	// drainTime is how long a stream may stay open after its program has ended.
	drainTime = time.Second
)

// tail keeps the end of a stream. It has its own pipe, since with os/exec's the wait for a program is
// also a wait for every child that it left behind.
type tail struct {
	reader, writer *os.File
	drained        chan struct{}
	last           []byte
}

func (t *tail) open() (err error) {
	t.reader, t.writer, err = os.Pipe()
	if err != nil {
		return err
	}
	t.drained = make(chan struct{})
	go func() {
		defer close(t.drained)
		chunk := make([]byte, readBytes)
		for {
			n, err := t.reader.Read(chunk)
			t.last = append(t.last, chunk[max(n-logBytes, 0):n]...)
			t.last = t.last[max(len(t.last)-logBytes, 0):]
			if err != nil {
				return
			}
		}
	}()
	return nil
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

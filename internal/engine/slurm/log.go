package slurm

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"
)

const (
	// A message quotes about a screenful of a log.
	tailLines = 20
	tailBytes = 4096
)

// describeEnd says how a job ended.
func describeEnd(a *array, j *job) string {
	switch {
	case j.last.id == "":
		return fmt.Sprintf("Slurm job %d of %s left the queue", j.index, a.name())
	case j.last.ended():
		return fmt.Sprintf("Slurm job %s ended as %s", j.last.id, j.last.state)
	}
	return fmt.Sprintf("Slurm job %s left the queue", j.last.id)
}

// deathError is the error for a job whose tasks are not tried again.
func (d *driver) deathError(a *array, j *job, left, tries int) error {
	text := fmt.Sprintf("%s with tasks unfinished (%d), on try %d of %d", describeEnd(a, j), left, tries, tries)
	switch j.last.state {
	case "TIMEOUT":
		text += "; raise the slurm setting time"
	case "OUT_OF_MEMORY":
		text += "; raise the slurm setting memory"
	case "COMPLETED":
		text += "; check that the nodes see the same store as this machine"
	}
	log := filepath.Join(d.LogDir, fmt.Sprintf("%s-%d.log", a.name(), j.index))
	end, err := tail(log)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		text += fmt.Sprintf("; it left no log %s: "+
			"either it never started, or the nodes cannot write to that folder", log)
	case err != nil:
		text += fmt.Sprintf("; its log cannot be read: %v", err)
	case end == "":
		text += fmt.Sprintf("; its log %s is empty", log)
	default:
		text += fmt.Sprintf("; its log %s ends:\n  %s", log, strings.ReplaceAll(end, "\n", "\n  "))
	}
	return errors.New(text)
}

// tail returns a log's last lines, without control codes or the S3 secrets that a solver may have printed.
func tail(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return "", err
	}
	// More than is shown, so that no secret is cut in two before it is found.
	const window = 16 * tailBytes
	data, err := io.ReadAll(io.NewSectionReader(file, max(0, size-window), window))
	if err != nil {
		return "", err
	}
	text := string(data)
	for _, variable := range []string{"AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"} {
		if secret := os.Getenv(variable); secret != "" {
			text = strings.ReplaceAll(text, secret, "[hidden]")
		}
	}
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return ' '
		}
		return r
	}, text[max(0, len(text)-tailBytes):])
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-tailLines):], "\n"), nil
}

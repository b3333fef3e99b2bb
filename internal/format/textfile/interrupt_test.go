package textfile

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
)

func TestAReadThatNeverEndsIsInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	pipe, _ := io.Pipe()
	defer pipe.Close()
	_, err := Interruptibly(ctx, func() ([]byte, error) {
		cancel()
		return io.ReadAll(pipe)
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAPanicInAReadIsAnError(t *testing.T) {
	_, err := Interruptibly(t.Context(), func() (int, error) { panic("broken") })
	if err == nil || !strings.Contains(err.Error(), "broken") {
		t.Errorf("got %v", err)
	}
}

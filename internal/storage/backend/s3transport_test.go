package backend

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"vmcpipe/internal/base/wait"
)

// checkSlowUpload sends size bytes to a server that reads them at a steady rate. One request must do.
func checkSlowUpload(t *testing.T, size, bytesPerSecond int, timeout string) {
	const readsPerSecond = 50
	var requests, received atomic.Int64
	mock(t, func(_ http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		for {
			n, err := io.CopyN(io.Discard, r.Body, int64(bytesPerSecond/readsPerSecond))
			received.Add(n)
			if err != nil {
				return
			}
			time.Sleep(time.Second / readsPerSecond)
		}
	})
	t.Setenv("VMCPIPE_S3_TIMEOUT", timeout)
	must(t, open(t, "s3://bucket").Put(t.Context(), "x", noise(1, size)))
	if requests.Load() != 1 || received.Load() != int64(size) {
		t.Errorf("%d bytes in %d requests", received.Load(), requests.Load())
	}
}

// This is 20 kB/s at the default timeout, 40 times faster.
func TestSlowUploadIsNotCut(t *testing.T) { checkSlowUpload(t, 3_000_000, 800_000, "500ms") }

// A proxy may take a whole upload at once, and answer only when it has passed it on.
func TestUploadHeldByAProxy(t *testing.T) {
	for hold, want := range map[time.Duration]string{250 * time.Millisecond: "<nil>", time.Hour: "keeps stalling"} {
		mock(t, func(_ http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			_ = wait.For(r.Context(), hold)
		})
		t.Setenv("VMCPIPE_S3_TIMEOUT", "80ms")
		b := open(t, "s3://bucket").(*s3)
		b.answered.Store(true)
		if err := b.Put(t.Context(), "x", noise(1, 50_000)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("held for %v: %v", hold, err)
		}
	}
}

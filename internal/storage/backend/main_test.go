package backend

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
)

// TestMain puts a dead-end proxy before every host but loopback, so that no fault can send a request elsewhere.
func TestMain(m *testing.M) {
	var strays atomic.Int64
	deadEnd := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		strays.Add(1)
		fmt.Fprintln(os.Stderr, "a test tried to reach", r.Host)
		w.WriteHeader(http.StatusForbidden)
	}))
	os.Setenv("HTTP_PROXY", deadEnd.URL)
	os.Setenv("HTTPS_PROXY", deadEnd.URL)
	os.Unsetenv("NO_PROXY")
	os.Unsetenv("no_proxy")
	code := m.Run()
	deadEnd.Close()
	if strays.Load() > 0 {
		code = 1
	}
	os.Exit(code)
}

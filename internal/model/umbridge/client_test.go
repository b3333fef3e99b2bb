package umbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func clientOf(t *testing.T, handler http.Handler, config Config) *Client {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	t.Cleanup(server.CloseClientConnections) // those of samples that timed out
	config.URL = strings.Replace(server.URL, "://", "://user:hunter2@", 1) + "/"
	config.Model = cmp.Or(config.Model, "f")
	c, err := NewClient(config)
	if err != nil {
		t.Fatal(err)
	}
	c.backoff = time.Millisecond
	return c
}

// peer is a server with inputs of sizes 1 and 2 and outputs of sizes 2 and 1, and one endpoint replaced.
func peer(path string, replacement http.HandlerFunc) http.HandlerFunc {
	replies := map[string]string{
		"/Info":        `{"protocolVersion": 1.0, "models": ["f", "other"]}`,
		"/ModelInfo":   `{"support": {"Evaluate": true}}`,
		"/InputSizes":  `{"inputSizes": [1, 2]}`,
		"/OutputSizes": `{"outputSizes": [2, 1]}`,
		"/Evaluate":    `{"output": [[1, 2], [3]] }`,
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == path {
			replacement(w, r)
			return
		}
		fmt.Fprint(w, replies[r.URL.Path])
	}
}

func says(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// throws answers as the official C++ server does when the model throws.
func throws(what string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["EXCEPTION_WHAT"] = []string{what}
		w.WriteHeader(http.StatusInternalServerError)
	}
}

func hangs(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func hangsUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

var point = []float64{0.5, 1e-300, -2}

func TestClientSplitsInputsAndJoinsOutputs(t *testing.T) {
	c := clientOf(t, peer("/Evaluate", func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if want := `{"name":"f","input":[[0.5],[1e-300,-2]],"config":{"level":2}}`; string(body) != want {
			t.Errorf("sent %s, want %s", body, want)
		}
		if _, password, _ := r.BasicAuth(); password != "hunter2" {
			t.Error("the URL's credentials were not sent")
		}
		fmt.Fprint(w, `{"output": [[np.float64(1.5), 2], [np.int64(-3)]] }`)
	}), Config{Options: map[string]any{"level": 2}})
	if u, err := c.Solve(t.Context(), point); err != nil || !slices.Equal(u, []float64{1.5, 2, -3}) {
		t.Errorf("got %v, %v", u, err)
	}
}

func TestClientTellsSampleFromServer(t *testing.T) {
	type testCase struct {
		path    string
		handler http.HandlerFunc
		sample  bool
		want    string
	}
	cases := []testCase{
		{"/Evaluate", says(500, "500 Internal Server Error\n\nServer got itself\x1b in trouble"),
			true, "itself in trouble"},
		{"/Evaluate", says(500, `{"error": {"type": "InvalidOutput", "message": "diverged"}}`), true, "diverged"},
		{"/Evaluate", says(400, `{"error": {"type": "InvalidInput", "message": "negative"}}`), true, "negative"},
		{"/Evaluate", says(200, `{"output": [[1], [3]]}`), true, "declares [2 1]"},
		{"/Evaluate", says(400, `{"error": {"type": "ModelNotFound", "message": "gone"}}`), false, "gone"},
		{"/Evaluate", says(401, ``), false, "401"},
		{"/Evaluate", says(503, ``), false, "503"},
		{"/Evaluate", says(200, `<html>`), false, "<html>"},
		{"/Evaluate", says(200, `{"output": [1, 2, 3]}`), false, "list of lists"},
		{"/Evaluate", says(200, strings.Repeat(" ", 2<<20)), false, "longer"},
		{"/Evaluate", throws("negative Jacobian"), true, "failed: exception: negative Jacobian"},
		{"/InputSizes", throws("key 'level' not found"), false, "key 'level' not found"},
		{"/Evaluate", hangsUp, false, "unreachable"},
		{"/Info", says(200, `{"protocolVersion": 0.9, "models": ["f"]}`), false, "0.9"},
		{"/Info", says(200, `{"protocolVersion": 1, "models": ["a", "b"]}`), false, "a, b"},
		{"/Info", says(200, `{}`), false, "no protocol version"},
		{"/Info", says(404, `not found`), false, "404"},
		{"/ModelInfo", says(200, `{"support": {}}`), false, "Evaluate"},
		{"/InputSizes", says(500, ``), false, "InputSizes"},
		{"/InputSizes", says(200, `{"inputSizes": [2, 2]}`), false, "takes 4 values"},
		{"/InputSizes", says(200, `{"inputSizes": [4, -1]}`), false, "add up"},
		{"/OutputSizes", says(200, `{"outputSizes": []}`), false, "add up"},
	}
	notFinite := []string{
		"nan", "NaN", "-nan", "inf", "-inf", "Infinity", "-Infinity",
		"null", "None", `"NaN"`, "1e999", "np.float64(nan)",
	}
	for _, word := range notFinite {
		body := fmt.Sprintf(`{"output": [[1, %s], [3]] }`, word)
		cases = append(cases, testCase{"/Evaluate", says(200, body), true, "output 2 of 3"})
	}
	for i, c := range cases {
		_, err := clientOf(t, peer(c.path, c.handler), Config{}).Solve(t.Context(), point)
		var sample *SampleError
		if err == nil || errors.As(err, &sample) != c.sample ||
			!strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("case %d: got %v, want %q with sample = %v", i, err, c.want, c.sample)
		}
	}
}

func TestClientRetriesTemporaryFaults(t *testing.T) {
	script := []http.HandlerFunc{
		says(502, ""), says(503, ""), hangsUp, says(504, ""), says(429, ""),
		says(200, `{"output": [[1, 2], [3]]}`),
	}
	var calls atomic.Int32
	followsScript := func(w http.ResponseWriter, r *http.Request) { script[calls.Add(1)-1](w, r) }
	c := clientOf(t, peer("/Evaluate", followsScript), Config{})
	_, err := c.Solve(t.Context(), point)
	if err != nil || int(calls.Load()) != len(script) {
		t.Errorf("got %v after %d calls", err, calls.Load())
	}
}

func TestClientTimeout(t *testing.T) {
	for path, wantSample := range map[string]bool{"/Evaluate": true, "/Info": false} {
		c := clientOf(t, peer(path, hangs), Config{})
		if wantSample {
			if _, err := c.describeOnce(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		c.timeout = 100 * time.Millisecond
		c.backlog = newBacklog(c.timeout)
		_, err := c.Solve(t.Context(), point)
		var sample *SampleError
		if err == nil || errors.As(err, &sample) != wantSample || !strings.Contains(err.Error(), "100ms") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestClientStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	c := clientOf(t, peer("/Evaluate", func(w http.ResponseWriter, r *http.Request) {
		cancel()
		hangs(w, r)
	}), Config{Timeout: time.Hour})
	if _, err := c.Solve(ctx, point); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadURLIsRefusedWithoutItsPassword(t *testing.T) {
	for _, address := range []string{
		"", "127.0.0.1:4242", "user:hunter2@host:4242",
		"http://user:hunter2@host:port", "ftp://user:hunter2@host", "http://",
	} {
		_, err := NewClient(Config{URL: address, Model: "f"})
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v", address, err)
		}
	}
}

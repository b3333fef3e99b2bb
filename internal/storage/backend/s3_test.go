package backend

import (
	"bytes"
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

	"golang.org/x/sync/errgroup"

	"vmcpipe/internal/storage/s3test"
)

func openBehindProxy(t *testing.T, server *s3test.Server, faults s3test.Faults) (Backend, *s3test.Proxy) {
	proxy := server.Proxy(t, faults)
	proxy.Setenv(t)
	t.Setenv("VMCPIPE_S3_TIMEOUT", "400ms")
	b := open(t, server.Location(""))
	b.(*s3).answered.Store(true)
	return b, proxy
}

func uploads(t *testing.T, b Backend) []Leftover {
	leftovers, err := b.Leftovers(t.Context(), []string{""}, func(string) bool { return true })
	must(t, err)
	return leftovers
}

func TestEachFaultOnEachCall(t *testing.T) {
	server := s3test.Start(t)
	for fault := s3test.Unavailable; fault <= s3test.StallBody; fault++ {
		var next atomic.Int64
		b, proxy := openBehindProxy(t, server, s3test.Faults{Choose: func(*http.Request) s3test.Fault {
			return s3test.Fault(next.Swap(0))
		}})
		t.Run(fmt.Sprint(fault), func(t *testing.T) {
			t.Parallel()
			arm := func() context.Context {
				next.Store(int64(fault))
				return t.Context()
			}
			dir := fmt.Sprint(fault)
			name := dir + "/x"
			want := noise(1, 50_000)
			must(t, b.Put(arm(), name, want))
			if got, err := get(arm(), b, name); err != nil || !bytes.Equal(got, want) {
				t.Errorf("Read: %d bytes, %v", len(got), err)
			}
			if file, err := b.Stat(arm(), name); err != nil || file.Size != 50_000 {
				t.Errorf("Stat: %+v, %v", file, err)
			}
			if files, err := b.List(arm(), dir); err != nil || len(files) != 1 {
				t.Errorf("List: %+v, %v", files, err)
			}
			must(t, b.Delete(arm(), name))
			if _, err := get(arm(), b, name); !errors.Is(err, ErrNotFound) {
				t.Errorf("after Delete: %v", err)
			}
			if proxy.Injected() != 6 {
				t.Errorf("%d faults injected", proxy.Injected())
			}
		})
	}
}

func TestRandomFaults(t *testing.T) {
	b, proxy := openBehindProxy(t, s3test.Start(t), s3test.Faults{Seed: 1, Rate: 0.25})
	var group errgroup.Group
	for i := range 40 {
		group.Go(func() error {
			name := fmt.Sprint("d/", i)
			want := noise(byte(i), 1000*i)
			if err := b.Put(t.Context(), name, want); err != nil {
				return err
			}
			if got, err := get(t.Context(), b, name); err != nil || !bytes.Equal(got, want) {
				return errors.Join(errors.New(name+" came back changed"), err)
			}
			return nil
		})
	}
	must(t, group.Wait())
	if proxy.Injected() < 10 {
		t.Errorf("only %d faults", proxy.Injected())
	}
}

func TestMultipartUploadSurvivesFaults(t *testing.T) {
	server := s3test.Start(t)
	struck := map[string]bool{}
	proxy := server.Proxy(t, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
		step := fmt.Sprint(r.Method, r.URL.Query().Has("uploadId"), r.URL.Query().Get("partNumber"))
		if r.Method == http.MethodGet || struck[step] {
			return s3test.None
		}
		struck[step] = true
		return s3test.LostReply
	}})
	proxy.Setenv(t)
	b := open(t, server.Location(""))
	want := noise(1, 11<<20)
	must(t, b.Put(t.Context(), "x", want))
	if got, err := get(t.Context(), b, "x"); err != nil || !bytes.Equal(got, want) || proxy.Injected() < 5 {
		t.Errorf("%d bytes after %d faults, %v", len(got), proxy.Injected(), err)
	}
}

func TestMultipartUploadOutlivesDiscard(t *testing.T) {
	server := s3test.Start(t)
	server.Setenv(t)
	direct := open(t, server.Location(""))
	discarded := 0
	server.Proxy(t, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
		if r.URL.Query().Has("partNumber") && discarded == 0 {
			for _, l := range uploads(t, direct) {
				if direct.Discard(t.Context(), l) == nil {
					discarded++
				}
			}
		}
		return s3test.None
	}}).Setenv(t)
	must(t, open(t, server.Location("")).Put(t.Context(), "x", noise(1, 11<<20)))
	if file, err := direct.Stat(t.Context(), "x"); err != nil || file.Size != 11<<20 || discarded != 1 {
		t.Errorf("%+v after %d discards, %v", file, discarded, err)
	}
}

func TestCancelledUploadIsAborted(t *testing.T) {
	server := s3test.Start(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	server.Proxy(t, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
		if r.URL.Query().Has("partNumber") {
			cancel()
			return s3test.Stall
		}
		return s3test.None
	}}).Setenv(t)
	b := open(t, server.Location(""))
	if err := b.Put(ctx, "x", noise(1, 11<<20)); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	if _, err := b.Stat(t.Context(), "x"); !errors.Is(err, ErrNotFound) || len(uploads(t, b)) > 0 {
		t.Errorf("left %v; %v", uploads(t, b), err)
	}
}

// cancelAfterPage cancels once a page has arrived in full: minio-go then stops without an error.
type cancelAfterPage struct {
	http.RoundTripper
	cancel func()
}

func (c cancelAfterPage) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := c.RoundTripper.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	c.cancel()
	whole := *response
	whole.Body = io.NopCloser(bytes.NewReader(page))
	return &whole, err
}

func TestListingIsCompleteOrFails(t *testing.T) {
	server := s3test.Start(t)
	want := fill(t, server.Dir, "d", pageSize+50)
	for _, test := range []struct {
		name     string
		failures int
	}{{"resumed", 2}, {"broken", 1000}} {
		t.Run(test.name, func(t *testing.T) {
			b, _ := openBehindProxy(t, server, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
				query := r.URL.Query()
				if test.failures > 0 && (query.Has("continuation-token") || query.Has("start-after")) {
					test.failures--
					return s3test.CutBody
				}
				return s3test.None
			}})
			b.(*s3).config.timeout = 2 * time.Millisecond // only the backoff
			files, err := b.List(withPatience(t.Context(), time.Minute), "d")
			complete := err == nil && slices.Equal(names(files), want)
			failed := err != nil && files == nil
			if test.name == "resumed" && !complete || test.name == "broken" && !failed {
				t.Errorf("%d files, %v", len(files), err)
			}
		})
	}
	t.Run("cancelled", func(t *testing.T) {
		server.Setenv(t)
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		b := open(t, server.Location("")).(*s3)
		b.transport = cancelAfterPage{b.transport, cancel}
		must(t, b.connect("us-east-1"))
		if files, err := b.List(ctx, "d"); !errors.Is(err, context.Canceled) || files != nil {
			t.Errorf("%d files, %v", len(files), err)
		}
	})
}

func TestConnectionsAreReused(t *testing.T) {
	server := s3test.Start(t)
	all := fill(t, server.Dir, "d", 64)
	proxy := server.Proxy(t, s3test.Faults{Latency: 5 * time.Millisecond})
	proxy.Setenv(t)
	b := open(t, server.Location(""))
	for range 6 {
		var group errgroup.Group
		for _, name := range all {
			group.Go(func() error {
				_, err := get(t.Context(), b, name)
				return err
			})
		}
		must(t, group.Wait())
	}
	if proxy.Requests() != 6*64 || proxy.Connections() > 2*64 {
		t.Errorf("%d requests on %d connections", proxy.Requests(), proxy.Connections())
	}
}

// mock points the environment at a handler.
func mock(t *testing.T, handler http.HandlerFunc) s3test.Endpoint {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	endpoint := s3test.Endpoint{URL: server.URL, AccessKey: "ACCESS-ID", SecretKey: "SECRET/KEY"}
	endpoint.Setenv(t)
	return endpoint
}

type trickle struct{ left int }

func (s *trickle) Read(p []byte) (int, error) {
	s.left--
	if s.left < 0 {
		return 0, io.EOF
	}
	time.Sleep(25 * time.Millisecond)
	return copy(p, "x"), nil
}

func TestSlowTransferIsNoStall(t *testing.T) {
	var requests atomic.Int64
	endpoint := mock(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
		_, _ = io.Copy(io.Discard, r.Body)
		for i := 0; i < 40 && r.Method == http.MethodGet; i++ { // and with no length
			_, _ = io.Copy(w, &trickle{1})
			_ = http.NewResponseController(w).Flush()
		}
	})
	t.Setenv("VMCPIPE_S3_TIMEOUT", "600ms")
	b := open(t, "s3://bucket").(*s3)
	var group errgroup.Group
	group.Go(func() error {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, endpoint.URL, &trickle{40})
		if err != nil {
			return err
		}
		response, err := b.transport.RoundTrip(request)
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
	data, err := get(t.Context(), b, "x")
	must(t, errors.Join(err, group.Wait()))
	if len(data) != 40 || requests.Load() != 2 {
		t.Errorf("%d bytes, %d requests", len(data), requests.Load())
	}
}

func TestServerErrors(t *testing.T) {
	for _, test := range []struct {
		status     int
		code, want string
		requests   int64
	}{
		{507, "NoSpaceLeftOnDevice", "is full", 1},
		{403, "AccessDenied", "access denied", 1},
		{403, "AccessDenied", "may not kms:GenerateDataKey", 1},
		{400, "ExpiredToken", "AWS_SESSION_TOKEN", 1},
		{403, "RequestTimeTooSkewed", "clock", 1},
		{400, "Odd", "Odd: ", 1},
		{503, "SlowDown", "SlowDown", retryBudget},
	} {
		t.Run(test.code, func(t *testing.T) {
			var requests atomic.Int64
			mock(t, func(w http.ResponseWriter, r *http.Request) {
				requests.Add(1)
				echo := r.Header.Get("X-Amz-Security-Token") + " SECRET/KEY SECRET%2FKEY"
				echo += strings.Repeat(" arn:aws:iam::123456789012:role/long", 10) + " may not kms:GenerateDataKey"
				http.Error(w, "<Error><Code>"+test.code+"</Code><Message>"+echo+"</Message></Error>", test.status)
			})
			t.Setenv("AWS_SESSION_TOKEN", "SECRET-TOKEN")
			b := open(t, "s3://bucket").(*s3)
			b.config.timeout = 2 * time.Millisecond // only the backoff
			err := b.Put(withPatience(t.Context(), time.Minute), "x", []byte("x"))
			if err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "SECRET") ||
				requests.Load() != test.requests {
				t.Errorf("after %d requests: %v", requests.Load(), err)
			}
		})
	}
}

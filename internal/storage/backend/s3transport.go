package backend

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

// Bytes that the connection has taken may still wait in buffers along the way, where their progress cannot be
// seen. So an upload gets one more timeout for each bytesPerTimeout that it has sent, up to bufferedBytes.
const (
	bytesPerTimeout = 128 << 10 // 6.5 kB/s at the default timeout
	bufferedBytes   = 512 << 10 // our own unsent bytes, a router's queue and the receiver's window
	maxUnsentBytes  = 128 << 10 // enough to keep a fast link busy between two writes
	tinyUpload      = 4 << 10   // passes in time even when many uploads share a slow link
)

const (
	keepAlivePeriod = 30 * time.Second // as in net/http's default transport
	idleConnections = 128              // above the requests that a run has in flight, so that all are reused
)

var (
	errStalled       = errors.New("the request made no progress")
	errUploadStalled = fmt.Errorf("%w", errStalled) // with enough sent that it may only have been slow
)

// patienceKey is the context key for how long a request may make no progress.
type patienceKey struct{}

func withPatience(ctx context.Context, patience time.Duration) context.Context {
	return context.WithValue(ctx, patienceKey{}, patience)
}

func patienceOf(ctx context.Context, fallback time.Duration) time.Duration {
	if patience, ok := ctx.Value(patienceKey{}).(time.Duration); ok {
		return patience
	}
	return fallback
}

// stallGuard ends a request in which no byte moves for a while. Unlike a
// deadline, it lets a slow transfer take as long as it needs.
type stallGuard struct {
	next    http.RoundTripper
	timeout time.Duration // unless the context has its own
}

func newTransport(c *s3Config) http.RoundTripper {
	dialer := &net.Dialer{KeepAlive: keepAlivePeriod, Timeout: c.timeout, Control: limitUnsent}
	return &stallGuard{timeout: c.timeout, next: &http.Transport{
		// Names below .localhost are loopback (RFC 6761), but few resolvers know.
		// They let virtual-host addressing work with a local server.
		Proxy: func(r *http.Request) (*url.URL, error) {
			if strings.HasSuffix(r.URL.Hostname(), ".localhost") {
				return nil, nil
			}
			return http.ProxyFromEnvironment(r)
		},
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			if host, port, err := net.SplitHostPort(address); err == nil && strings.HasSuffix(host, ".localhost") {
				address = net.JoinHostPort("localhost", port)
			}
			return dialer.DialContext(ctx, network, address)
		},
		TLSClientConfig:     &tls.Config{RootCAs: c.roots, MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout: c.timeout,
		MaxIdleConnsPerHost: idleConnections,
		IdleConnTimeout:     time.Minute,
		DisableCompression:  true,
	}}
}

func (g *stallGuard) RoundTrip(request *http.Request) (*http.Response, error) {
	timeout := patienceOf(request.Context(), g.timeout)
	ctx, cancel := context.WithCancelCause(request.Context())
	var sent atomic.Int64
	timer := time.AfterFunc(timeout, func() {
		if sent.Load() > tinyUpload {
			cancel(errUploadStalled)
		} else {
			cancel(errStalled)
		}
	})
	request = request.WithContext(ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = &sentBody{request.Body, timer, timeout, &sent}
	}
	response, err := g.next.RoundTrip(request)
	timer.Stop()
	if err != nil {
		cancel(nil)
		return nil, err
	}
	response.Body = &receivedBody{response.Body, timer, timeout, cancel}
	return response, nil
}

// sentBody is read whenever the connection has taken the previous piece.
type sentBody struct {
	io.ReadCloser
	timer   *time.Timer
	timeout time.Duration
	sent    *atomic.Int64
}

func (b *sentBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	buffered := min(b.sent.Add(int64(n)), bufferedBytes)
	b.timer.Reset(b.timeout + b.timeout/bytesPerTimeout*time.Duration(buffered))
	return n, err
}

// receivedBody times only its reads, so a slow consumer is no stall.
type receivedBody struct {
	io.ReadCloser
	timer   *time.Timer
	timeout time.Duration
	cancel  context.CancelCauseFunc
}

func (b *receivedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.timeout)
	defer b.timer.Stop()
	return b.ReadCloser.Read(p)
}

func (b *receivedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}

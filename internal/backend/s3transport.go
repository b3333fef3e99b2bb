package backend

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

var errStalled = errors.New("the request made no progress")

// patienceKey is the context key for how long a request may make no progress.
type patienceKey struct{}

// stallGuard ends a request in which no byte moves for a while. Unlike a
// deadline, it lets a slow transfer take as long as it needs.
type stallGuard struct {
	next    http.RoundTripper
	timeout time.Duration // unless the context has its own
}

func newTransport(c *s3Config) http.RoundTripper {
	dialer := &net.Dialer{KeepAlive: 30 * time.Second, Timeout: c.timeout}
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
		MaxIdleConnsPerHost: 128,
		IdleConnTimeout:     time.Minute,
		DisableCompression:  true,
	}}
}

func (g *stallGuard) RoundTrip(request *http.Request) (*http.Response, error) {
	timeout, ok := request.Context().Value(patienceKey{}).(time.Duration)
	if !ok {
		timeout = g.timeout
	}
	ctx, cancel := context.WithCancelCause(request.Context())
	timer := time.AfterFunc(timeout, func() { cancel(errStalled) })
	request = request.WithContext(ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = &sentBody{request.Body, timer, timeout}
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
}

func (b *sentBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.timeout)
	return b.ReadCloser.Read(p)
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

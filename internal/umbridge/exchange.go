package umbridge

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"
)

const (
	attempts      = 6
	firstBackoff  = 200 * time.Millisecond // doubles each time
	maxRetryAfter = time.Minute

	// A message may be smallReply bytes long, plus bytesPerNumber for each number that it should hold.
	smallReply     = 1 << 20
	bytesPerNumber = 128
)

var (
	errTimeout  = errors.New("timed out")
	errTooLarge = errors.New("the reply is far longer than the model's sizes call for")
)

type reply struct {
	status     int
	body       []byte
	retryAfter time.Duration
}

// exchange sends a request, a GET if it is nil, and repeats it while the fault looks temporary.
func (c *Client) exchange(ctx context.Context, endpoint string, request any, timeout time.Duration, limit int64) (reply, error) {
	var body []byte
	if request != nil {
		var err error
		if body, err = json.Marshal(request); err != nil {
			return reply{}, err
		}
	}
	for attempt := 1; ; attempt++ {
		r, err := c.send(ctx, endpoint, body, timeout, limit)
		var certificate *tls.CertificateVerificationError
		switch {
		case err == nil && !busy(r.status):
			return r, nil
		case errors.Is(err, errTimeout), errors.Is(err, errTooLarge), errors.Is(err, http.ErrSchemeMismatch), errors.As(err, &certificate):
			return reply{}, err
		case err == nil:
			err = r.fault()
		}
		if attempt == attempts {
			return reply{}, fmt.Errorf("unreachable after %d attempts at /%s: %w; check that it is running at this address", attempts, endpoint, err)
		}
		select {
		case <-time.After(max(c.backoff<<(attempt-1), r.retryAfter)):
		case <-ctx.Done():
			return reply{}, ctx.Err()
		}
	}
}

func busy(status int) bool {
	switch status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return false
}

func (c *Client) send(ctx context.Context, endpoint string, body []byte, timeout time.Duration, limit int64) (reply, error) {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, errTimeout)
		defer cancel()
	}
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	r, err := c.roundTrip(ctx, endpoint, body, limit)
	if err == nil {
		return r, nil
	}
	if errors.Is(context.Cause(ctx), errTimeout) {
		// Time spent looking for the server is not the sample's fault.
		if !connected.Load() {
			return reply{}, fmt.Errorf("no connection within %v", timeout)
		}
		return reply{}, errTimeout
	}
	// A url.Error quotes the whole URL.
	var quoting *url.Error
	if errors.As(err, &quoting) {
		err = quoting.Err
	}
	return reply{}, err
}

func (c *Client) roundTrip(ctx context.Context, endpoint string, body []byte, limit int64) (reply, error) {
	method := http.MethodPost
	if body == nil {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(ctx, method, c.base.JoinPath(endpoint).String(), bytes.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	r := reply{status: response.StatusCode}
	if r.body, err = io.ReadAll(io.LimitReader(response.Body, limit+1)); err != nil {
		return reply{}, err
	}
	if int64(len(r.body)) > limit {
		return reply{}, errTooLarge
	}
	if seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 31); err == nil {
		r.retryAfter = min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	return r, nil
}

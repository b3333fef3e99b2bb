package umbridge

import (
	"bytes"
	"context"
	"crypto/tls"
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
	attempts      = 6                      // their pauses add up to 6 s, in which a server can restart
	firstBackoff  = 200 * time.Millisecond // doubles each time
	maxRetryAfter = time.Minute            // the longest pause that a server may ask for

	// A message may be smallReply bytes long, plus bytesPerNumber for each number that it should hold.
	smallReply     = 1 << 20
	bytesPerNumber = 128
)

var (
	errTimeout  = errors.New("timed out")
	errStuck    = errors.New("it has answered nothing")
	errTooLarge = errors.New("the reply is far longer than the model's sizes call for")
)

type reply struct {
	status     int
	body       []byte
	retryAfter time.Duration
	exception  string // the text of a C++ server's exception
}

// exchange repeats a request while its fault looks temporary.
func (c *Client) exchange(ctx context.Context, endpoint string, send func() (reply, error)) (reply, error) {
	for attempt := 1; ; attempt++ {
		r, err := send()
		switch {
		case err == nil && !busy(r.status):
			return r, nil
		case isFinal(err):
			return reply{}, err
		case err == nil:
			err = r.fault()
		}
		if attempt == attempts {
			return reply{}, fmt.Errorf("unreachable after %d attempts at /%s: %w; "+
				"check that it is running at this address", attempts, endpoint, err)
		}
		select {
		case <-time.After(max(c.backoff<<(attempt-1), r.retryAfter)):
		case <-ctx.Done():
			return reply{}, ctx.Err()
		}
	}
}

// isFinal tells whether sending the request again cannot help.
func isFinal(err error) bool {
	var certificate *tls.CertificateVerificationError
	return errors.Is(err, errTimeout) || errors.Is(err, errStuck) || errors.Is(err, errTooLarge) ||
		errors.Is(err, http.ErrSchemeMismatch) || errors.As(err, &certificate)
}

func busy(status int) bool {
	switch status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return false
}

// ask sends a question about the model once. A timeout of zero means no limit.
func (c *Client) ask(ctx context.Context, endpoint string, body []byte, timeout time.Duration) (reply, error) {
	if timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, errTimeout)
		defer cancel()
	}
	var connected atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}
	r, err := c.roundTrip(httptrace.WithClientTrace(ctx, trace), endpoint, body, smallReply)
	if err == nil {
		return r, nil
	}
	if errors.Is(context.Cause(ctx), errTimeout) {
		if !connected.Load() {
			return reply{}, fmt.Errorf("no connection within %v", timeout)
		}
		return reply{}, errTimeout
	}
	return reply{}, err
}

// roundTrip sends a GET if there is no body, and reads a reply of up to limit bytes.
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
	var quoting *url.Error // it quotes the whole URL
	if errors.As(err, &quoting) {
		err = quoting.Err
	}
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	r := reply{status: response.StatusCode, exception: response.Header.Get("EXCEPTION_WHAT")}
	r.body, err = io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return reply{}, err
	}
	if int64(len(r.body)) > limit {
		return reply{}, errTooLarge
	}
	// 31 bits of seconds cannot overflow a Duration.
	if seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 31); err == nil {
		r.retryAfter = min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	return r, nil
}

package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultQueryTimeout bounds the questions about a model when evaluations have no limit. It is long
	// because a load balancer may have to start a job to answer them.
	defaultQueryTimeout = 5 * time.Minute
	maxIdleConnections  = 256
	maxVectorSize       = 1 << 28
)

// Config names a model on a server.
type Config struct {
	URL, Model string
	// Options is the protocol's config object, sent with every request that takes one.
	Options map[string]any
	// Timeout bounds each request. Zero leaves evaluations without a limit.
	Timeout time.Duration
}

// SampleError means that the server works, but gave no result for this sample. Any other error of
// Solve is about the server or the settings, and would meet every sample.
type SampleError struct{ Reason string }

func (e *SampleError) Error() string { return e.Reason }

// Client evaluates one model. It is safe for concurrent use.
type Client struct {
	base    *url.URL
	address string // the URL as messages show it, without credentials
	model   string
	options json.RawMessage
	timeout time.Duration
	http    *http.Client
	backoff time.Duration

	describing chan struct{} // a lock on shape that a caller can give up waiting for
	shape      *sizesReply
}

// NewClient checks the settings. It does not contact the server.
func NewClient(c Config) (*Client, error) {
	// A URL that does not parse is not quoted, since its password cannot be told from the rest.
	base, err := url.Parse(c.URL)
	if err != nil || (base.Scheme != "http" && base.Scheme != "https") || base.Hostname() == "" {
		return nil, errors.New("the UM-Bridge url must look like http://127.0.0.1:4242 or https://host/path")
	}
	if c.Model == "" {
		return nil, errors.New("the UM-Bridge model needs a name; most servers call theirs forward")
	}
	options := json.RawMessage("{}")
	if c.Options != nil {
		if options, err = json.Marshal(c.Options); err != nil {
			return nil, fmt.Errorf("the UM-Bridge config cannot be sent as JSON: %w", err)
		}
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = maxIdleConnections, maxIdleConnections
	return &Client{
		base:    base,
		address: (&url.URL{Scheme: base.Scheme, Host: base.Host, Path: base.Path}).String(),
		model:   c.Model,
		options: options,
		timeout: c.Timeout,
		http: &http.Client{
			Transport: transport,
			// Following a redirect would turn a POST into a GET.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		backoff:    firstBackoff,
		describing: make(chan struct{}, 1),
	}, nil
}

type clientRequest struct {
	Name   string          `json:"name"`
	Input  [][]float64     `json:"input,omitempty"`
	Config json.RawMessage `json:"config,omitempty"`
}

// Solve evaluates the model at y and returns its output vectors, joined. Every value is finite.
func (c *Client) Solve(ctx context.Context, y []float64) ([]float64, error) {
	u, err := c.solve(ctx, y)
	var sample *SampleError
	switch {
	case err == nil || errors.As(err, &sample):
		return u, err
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("UM-Bridge server %s: %w", c.address, err)
}

func (c *Client) solve(ctx context.Context, y []float64) ([]float64, error) {
	shape, err := c.describeOnce(ctx)
	if err != nil {
		return nil, err
	}
	if want := sum(shape.InputSizes); want != len(y) {
		return nil, fmt.Errorf("model %q takes %d values (input sizes %v), but the pipeline has %d parameters; declare one for each value, in order",
			c.model, want, shape.InputSizes, len(y))
	}
	request := clientRequest{Name: c.model, Config: c.options}
	for _, size := range shape.InputSizes {
		request.Input = append(request.Input, y[:size])
		y = y[size:]
	}
	limit := smallReply + bytesPerNumber*int64(sum(shape.OutputSizes))
	r, err := c.exchange(ctx, "Evaluate", request, c.timeout, limit)
	if errors.Is(err, errTimeout) {
		return nil, &SampleError{fmt.Sprintf("model %q gave no answer within the timeout of %v", c.model, c.timeout)}
	}
	if err != nil {
		return nil, err
	}
	if fault := r.fault(); fault != nil {
		if fault.concernsSample() {
			return nil, &SampleError{fmt.Sprintf("model %q failed: %v", c.model, fault)}
		}
		return nil, fmt.Errorf("/Evaluate: %w", fault)
	}
	return c.joinOutputs(r.body, shape.OutputSizes)
}

func (c *Client) joinOutputs(body []byte, sizes []int) ([]float64, error) {
	var reply struct{ Output [][]number }
	if err := unmarshalTolerantly(body, &reply); err != nil || reply.Output == nil {
		return nil, fmt.Errorf("the reply to /Evaluate has no output that is a list of lists of numbers: %s", excerpt(string(body)))
	}
	got := make([]int, len(reply.Output))
	for i, vector := range reply.Output {
		got[i] = len(vector)
	}
	if !slices.Equal(got, sizes) {
		return nil, &SampleError{fmt.Sprintf("model %q returned outputs of sizes %s, but declares %v", c.model, excerpt(fmt.Sprint(got)), sizes)}
	}
	u := make([]float64, 0, sum(sizes))
	for _, vector := range reply.Output {
		for _, v := range vector {
			u = append(u, float64(v))
		}
	}
	if i := firstNonFinite(u); i >= 0 {
		return nil, &SampleError{fmt.Sprintf("model %q returned a value that is not finite, as output %d of %d", c.model, i+1, len(u))}
	}
	return u, nil
}

// describeOnce remembers only success, so that a server that comes up late is still found.
func (c *Client) describeOnce(ctx context.Context) (*sizesReply, error) {
	select {
	case c.describing <- struct{}{}:
		defer func() { <-c.describing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	var err error
	if c.shape == nil {
		c.shape, err = c.describe(ctx)
	}
	return c.shape, err
}

func (c *Client) describe(ctx context.Context) (*sizesReply, error) {
	var info infoReply
	if err := c.query(ctx, "Info", nil, &info); err != nil {
		return nil, err
	}
	if info.ProtocolVersion == nil {
		return nil, errors.New("its /Info names no protocol version; is this the address of a UM-Bridge server?")
	}
	version := excerpt(fmt.Sprint(info.ProtocolVersion))
	if v, _ := strconv.ParseFloat(version, 64); v != protocolVersion {
		return nil, fmt.Errorf("it speaks protocol version %s, and only 1.0 is supported", version)
	}
	if !slices.Contains(info.Models, c.model) {
		offer := "none"
		if len(info.Models) > 0 {
			offer = excerpt(strings.Join(info.Models, ", "))
		}
		return nil, fmt.Errorf("it has no model %q; on offer: %s", c.model, offer)
	}
	var model modelInfoReply
	if err := c.query(ctx, "ModelInfo", clientRequest{Name: c.model}, &model); err != nil {
		return nil, err
	}
	if !model.Support.Evaluate {
		return nil, fmt.Errorf("model %q does not support Evaluate", c.model)
	}
	var shape sizesReply
	for _, endpoint := range []string{"InputSizes", "OutputSizes"} {
		if err := c.query(ctx, endpoint, clientRequest{Name: c.model, Config: c.options}, &shape); err != nil {
			return nil, err
		}
	}
	if !plausible(shape.InputSizes) || !plausible(shape.OutputSizes) {
		return nil, fmt.Errorf("model %q declares input sizes %s and output sizes %s; each must add up to between 1 and %d",
			c.model, excerpt(fmt.Sprint(shape.InputSizes)), excerpt(fmt.Sprint(shape.OutputSizes)), maxVectorSize)
	}
	return &shape, nil
}

// query asks a question about the model. Its failure is never a sample's.
func (c *Client) query(ctx context.Context, endpoint string, request, into any) error {
	timeout := c.timeout
	if timeout <= 0 {
		timeout = defaultQueryTimeout
	}
	r, err := c.exchange(ctx, endpoint, request, timeout, smallReply)
	if errors.Is(err, errTimeout) {
		return fmt.Errorf("no answer to /%s within %v", endpoint, timeout)
	}
	if err != nil {
		return err
	}
	if fault := r.fault(); fault != nil {
		return fmt.Errorf("/%s: %w; check the url and the config", endpoint, fault)
	}
	if json.Unmarshal(r.body, into) != nil {
		return fmt.Errorf("the reply to /%s is not UM-Bridge's; check the url. It begins: %s", endpoint, excerpt(string(r.body)))
	}
	return nil
}

func plausible(sizes []int) bool {
	total := 0
	for _, size := range sizes {
		if size < 0 || size > maxVectorSize-total {
			return false
		}
		total += size
	}
	return total > 0
}

func sum(sizes []int) (total int) {
	for _, size := range sizes {
		total += size
	}
	return total
}

func firstNonFinite(values []float64) int {
	return slices.IndexFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}

package model

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/umbridge"
	"vmcpipe/internal/pde/fem"
	"vmcpipe/internal/prob/param"
)

// serverTimeoutRevision is 1 since waiting behind another sample no longer counts towards the timeout.
const serverTimeoutRevision = 1

// umbridgeProblem is a model on a UM-Bridge server.
type umbridgeProblem struct {
	Server umbridgeServer `json:"umbridge" required:"true" doc:"The server."`
	outside
}

type umbridgeServer struct {
	URL         string         `json:"url" required:"true" doc:"The server's address, such as http://127.0.0.1:4242."`
	Model       string         `json:"model" default:"forward" doc:"The model's name on the server."`
	Version     string         `json:"version,omitempty" doc:"Any text. Change it when the model changes, so that nothing stale is taken from the cache."`
	Config      map[string]any `json:"config,omitempty" doc:"The protocol's config object."`
	Concurrency int            `json:"concurrency,omitempty" min:"1" max:"4096" doc:"The number of requests at once. The default is --jobs."`
}

func (p *umbridgeProblem) load(m *Model, node *config.Node) error {
	s := &p.Server
	medians := make([]float64, len(m.Parameters))
	for i, parameter := range m.Parameters {
		medians[i] = parameter.Quantile(0.5)
	}
	client, err := umbridge.NewClient(umbridge.Config{
		URL: s.takeCredentials(), Model: s.Model, Options: s.Config,
		Timeout: time.Duration(p.Timeout), Typical: medians,
		Warn: func(text string) {
			if m.Warn != nil { // it is set after loading
				m.Warn(text)
			}
		},
	})
	if err != nil {
		return node.At("umbridge", "url").Errorf("%v", err)
	}
	m.Description = fmt.Sprintf("The UM-Bridge model %q", s.Model)
	key := map[string]any{"umbridge": s.Model, "version": s.Version, "parameters": param.Names(m.Parameters)}
	if len(s.Config) > 0 {
		key["config"] = s.Config
	}
	if s.Version == "" {
		key["url"] = s.URL // nothing else tells one server's "forward" from another's
	}
	err = m.useOutside(&p.outside, node, key, func(ctx context.Context, y []float64) (*Solved, string, error) {
		return callServer(ctx, client, y, len(m.Parameters))
	})
	if err == nil {
		m.Solver.Concurrency = s.Concurrency
		m.Solver.TimeoutRevision = serverTimeoutRevision
	}
	return err
}

// takeCredentials gives the URL to call. It leaves one without a password in s, which goes into run records.
func (s *umbridgeServer) takeCredentials() string {
	address, err := url.Parse(s.URL)
	if err != nil {
		return s.URL // the client says what is wrong with it
	}
	user := address.User
	if name, password, set := strings.Cut(os.Getenv("VMCPIPE_UMBRIDGE_AUTH"), ":"); set && user == nil {
		user = url.UserPassword(name, password)
	}
	address.User = nil
	s.URL, address.User = address.String(), user
	return address.String()
}

// callServer sends a request for each sample.
func callServer(ctx context.Context, client *umbridge.Client, y []float64, m int) (*Solved, string, error) {
	answer, n := &Solved{}, len(y)/m
	for row := range n {
		u, err := client.Solve(ctx, y[row*m:(row+1)*m])
		var failure *umbridge.SampleError
		if errors.As(err, &failure) {
			answer.Failures = append(answer.Failures, fem.Failure{Row: row, Cause: failure.Error()})
			continue
		} else if err != nil {
			for ; row < n; row++ { // the caller keeps the rows before
				answer.Failures = append(answer.Failures, fem.Failure{Row: row, Cause: cutShort})
			}
			return answer, "", err
		}
		if answer.Width == 0 {
			answer.Width, answer.Values = len(u), make([]float64, n*len(u))
		}
		if err := SameOutputs(nil, answer.Width, nil, len(u)); err != nil {
			return nil, "", err
		}
		copy(answer.Values[row*answer.Width:], u)
	}
	return answer, "", nil
}

package model

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"vmcpipe/internal/engine/config"
	"vmcpipe/internal/model/umbridge"
	"vmcpipe/internal/prob/param"
)

// umbridgeProblem is a model on a UM-Bridge server.
type umbridgeProblem struct {
	Server umbridgeServer `json:"umbridge" required:"true" doc:"The server."`
	outsideSettings
}

type umbridgeServer struct {
	URL         string         `json:"url" required:"true" doc:"The server's address, such as http://127.0.0.1:4242."`
	Model       string         `json:"model" default:"forward" doc:"The model's name on the server."`
	Version     string         `json:"version,omitempty" doc:"Any text. Change it when the model changes, so that nothing stale is taken from the cache."`
	Config      map[string]any `json:"config,omitempty" doc:"The protocol's config object."`
	Concurrency int            `json:"concurrency,omitempty" min:"1" max:"4096" doc:"The number of requests at once. The default is --jobs."`
}

func (p *umbridgeProblem) load(m *Model, node *config.Node) error {
	if err := m.NeedParameters(node); err != nil {
		return err
	}
	s := &p.Server
	client, err := umbridge.NewClient(umbridge.Config{
		URL:     s.takeCredentials(),
		Model:   s.Model,
		Options: s.Config,
		Timeout: time.Duration(p.Timeout),
		Typical: m.Centre(),
		Warn:    m.warn,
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
	shared := p.config(m)
	shared.Traits.Concurrency = s.Concurrency
	shared.Traits.Key, err = json.Marshal(key)
	if err != nil {
		return err
	}
	m.Solver = client.Solver(shared)
	return p.outputSpace.load(m, node)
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
	s.URL = address.String()
	address.User = user
	return address.String()
}

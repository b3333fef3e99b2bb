package s3test

import (
	"bytes"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// idleConnections is as many as a client keeps, so that the proxy is no bottleneck.
const idleConnections = 128

// Fault is what the proxy does to one request.
type Fault int

// The faults from LostReply on strike after the server has done the work.
const (
	None        Fault = iota
	Unavailable       // 503, with an S3 error
	BadGateway        // 502, with a page of HTML
	Reset             // the connection is reset
	Stall             // no reply, until the client gives up
	LostReply         // the connection is reset
	LateError         // 500, with an S3 error
	CutBody           // half of the body, then the connection closes
	StallBody         // half of the body, then nothing
	faultKinds
)

// Faults configures a proxy. With the zero value it only counts.
type Faults struct {
	Seed    uint64
	Rate    float64       // the share of requests that get a random fault
	Latency time.Duration // added to every request

	// Choose replaces the random choice, if set. Calls do not overlap.
	Choose func(*http.Request) Fault
}

// Proxy stands before a server. Clients wait out each stall, so add a low
// VMCPIPE_S3_TIMEOUT, such as 500ms, after its Env.
type Proxy struct {
	Endpoint

	upstream  string
	transport *http.Transport
	faults    Faults
	closing   chan struct{}

	mu     sync.Mutex
	random *rand.Rand

	requests, injected, connections atomic.Int64
}

// Proxy starts a proxy that runs until the test ends.
func (s *Server) Proxy(t testing.TB, faults Faults) *Proxy {
	p := &Proxy{
		Endpoint:  s.Endpoint,
		upstream:  s.URL,
		transport: &http.Transport{MaxIdleConnsPerHost: idleConnections, DisableCompression: true},
		faults:    faults,
		closing:   make(chan struct{}),
		random:    rand.New(rand.NewPCG(faults.Seed, 0)),
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(p.serve))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			p.connections.Add(1)
		}
	}
	server.Start()
	p.URL = server.URL
	t.Cleanup(func() {
		close(p.closing)
		server.Close()
		p.transport.CloseIdleConnections()
	})
	return p
}

// Requests counts the requests so far.
func (p *Proxy) Requests() int { return int(p.requests.Load()) }

// Injected counts the faults so far.
func (p *Proxy) Injected() int { return int(p.injected.Load()) }

// Connections counts the connections that clients have opened.
func (p *Proxy) Connections() int { return int(p.connections.Load()) }

func (p *Proxy) choose(r *http.Request) Fault {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.faults.Choose != nil {
		return p.faults.Choose(r)
	}
	if p.random.Float64() >= p.faults.Rate {
		return None
	}
	return 1 + Fault(p.random.IntN(int(faultKinds)-1))
}

func (p *Proxy) serve(w http.ResponseWriter, r *http.Request) {
	p.requests.Add(1)
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return // the client has gone
	}
	fault := p.choose(r)
	if fault != None {
		p.injected.Add(1)
	}
	time.Sleep(p.faults.Latency)

	var status int
	var header http.Header
	if fault == None || fault >= LostReply {
		status, header, body, err = p.forward(r, body)
		if err != nil {
			fault = BadGateway
		}
	}
	switch fault {
	case Unavailable:
		http.Error(w, errorBody("SlowDown"), http.StatusServiceUnavailable)
	case LateError:
		http.Error(w, errorBody("InternalError"), http.StatusInternalServerError)
	case BadGateway:
		http.Error(w, "<html><body>Bad Gateway</body></html>", http.StatusBadGateway)
	case Reset, LostReply:
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			_ = conn.(*net.TCPConn).SetLinger(0)
			conn.Close()
		}
	case Stall:
		p.stall(r)
	default:
		maps.Copy(w.Header(), header)
		if len(body) > 0 {
			w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		}
		w.WriteHeader(status)
		if fault == None {
			_, _ = w.Write(body)
			return
		}
		if len(body) > 0 {
			_, _ = w.Write(body[:len(body)/2])
			_ = http.NewResponseController(w).Flush()
		}
		if fault == StallBody {
			p.stall(r)
		}
		panic(http.ErrAbortHandler)
	}
}

func errorBody(code string) string {
	return "<Error><Code>" + code + "</Code><Message>injected</Message></Error>"
}

func (p *Proxy) stall(r *http.Request) {
	select {
	case <-r.Context().Done():
	case <-p.closing:
	}
	panic(http.ErrAbortHandler)
}

// forward changes nothing that the signature covers, not even the host.
func (p *Proxy) forward(r *http.Request, body []byte) (int, http.Header, []byte, error) {
	request, err := http.NewRequestWithContext(r.Context(), r.Method, p.upstream+r.RequestURI, bytes.NewReader(body))
	if err != nil {
		return 0, nil, nil, err
	}
	request.Host, request.Header = r.Host, r.Header
	reply, err := p.transport.RoundTrip(request)
	if err != nil {
		return 0, nil, nil, err
	}
	defer reply.Body.Close()
	body, err = io.ReadAll(reply.Body)
	return reply.StatusCode, reply.Header, body, err
}

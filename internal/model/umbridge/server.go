package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"
)

// These keep a slow or silent client from holding a connection, its memory, or a shutdown.
const (
	headerTimeout  = 10 * time.Second
	requestTimeout = time.Minute // for reading a request, and again for answering it
	idleTimeout    = 2 * time.Minute
	shutdownGrace  = 3 * time.Second
	maxHeaderBytes = 64 << 10
)

// Model is a differentiable function of one vector. Its methods are called concurrently, with finite
// vectors of the right sizes. An error means that the model refuses the point, and reaches the caller
// as InvalidInput.
type Model interface {
	Sizes() (in, out int)
	Evaluate(y []float64) ([]float64, error)
	// Gradient is J(y)ᵀ·sens.
	Gradient(y, sens []float64) ([]float64, error)
	// ApplyJacobian is J(y)·vec.
	ApplyJacobian(y, vec []float64) ([]float64, error)
}

// Serve answers requests until ctx ends. It then gives those under way a few seconds, closes the
// listener and returns nil.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		WriteTimeout:      2 * requestTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
	}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(listener) }()
	select {
	case err := <-stopped:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	err := server.Shutdown(grace)
	if errors.Is(err, context.DeadlineExceeded) {
		err = server.Close()
	}
	cause := <-stopped
	if !errors.Is(cause, http.ErrServerClosed) {
		return cause
	}
	return err
}

// Handler offers the model under a name.
func Handler(name string, model Model) http.Handler {
	s := &service{name: name, model: model}
	s.in, s.out = model.Sizes()
	var features modelInfoReply
	features.Support.Evaluate = true
	features.Support.Gradient = true
	features.Support.ApplyJacobian = true

	mux := http.NewServeMux()
	mux.HandleFunc("GET /Info", func(w http.ResponseWriter, _ *http.Request) {
		// A float would be written as 1, which typed clients read as an integer.
		respond(w, http.StatusOK, infoReply{json.Number("1.0"), []string{name}})
	})
	mux.Handle("POST /ModelInfo", s.endpoint(constant(features)))
	mux.Handle("POST /InputSizes", s.endpoint(constant(sizesReply{InputSizes: []int{s.in}})))
	mux.Handle("POST /OutputSizes", s.endpoint(constant(sizesReply{OutputSizes: []int{s.out}})))
	mux.Handle("POST /Evaluate", s.endpoint(s.evaluate))
	mux.Handle("POST /Gradient", s.endpoint(s.derivative("sens", s.out, model.Gradient)))
	mux.Handle("POST /ApplyJacobian", s.endpoint(s.derivative("vec", s.in, model.ApplyJacobian)))
	unsupported := []string{
		"ApplyHessian", "EvaluateShMem", "GradientShMem", "ApplyJacobianShMem", "ApplyHessianShMem", "TestShMem",
	}
	for _, feature := range unsupported {
		mux.Handle("POST /"+feature, s.endpoint(func(fields) (any, *protocolError) {
			return nil, &protocolError{unsupportedFeature, feature + " is not supported by this model"}
		}))
	}
	return mux
}

type service struct {
	name    string
	model   Model
	in, out int
}

// fields is a request with its values undecoded, so that a wrong model or feature is reported before
// a wrong argument.
type fields map[string]json.RawMessage

type operation func(fields) (any, *protocolError)

type outputReply struct {
	Output any `json:"output"`
}

func constant(reply any) operation {
	return func(fields) (any, *protocolError) { return reply, nil }
}

func invalid(format string, args ...any) *protocolError {
	return &protocolError{invalidInput, fmt.Sprintf(format, args...)}
}

func (s *service) endpoint(operate operation) http.HandlerFunc {
	// Room for the input, and for a direction in the inputs and in the outputs.
	limit := smallReply + bytesPerNumber*int64(2*s.in+s.out)
	return func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
		var tooLarge *http.MaxBytesError
		switch {
		case errors.As(err, &tooLarge):
			failure := invalid("the request is longer than %d bytes", limit)
			respond(w, http.StatusRequestEntityTooLarge, errorReply{failure})
			return
		case err != nil:
			respond(w, http.StatusBadRequest, errorReply{invalid("the request was cut short")})
			return
		}
		reply, failure := s.answer(body, operate)
		switch {
		case failure == nil:
			respond(w, http.StatusOK, reply)
		case failure.Type == invalidOutput:
			respond(w, http.StatusInternalServerError, errorReply{failure})
		default:
			respond(w, http.StatusBadRequest, errorReply{failure})
		}
	}
}

func (s *service) answer(body []byte, operate operation) (reply any, failure *protocolError) {
	defer func() {
		if cause := recover(); cause != nil {
			failure = &protocolError{invalidOutput, fmt.Sprintf("internal error: %v", cause)}
		}
	}()
	var request fields
	if unmarshalTolerantly(body, &request) != nil {
		return nil, invalid("the request is not a JSON object")
	}
	var name string
	if json.Unmarshal(request["name"], &name) != nil || name != s.name {
		message := fmt.Sprintf("there is no model %q; on offer: %s", excerpt(name), s.name)
		return nil, &protocolError{modelNotFound, message}
	}
	return operate(request)
}

func (s *service) evaluate(request fields) (any, *protocolError) {
	y, failure := s.input(request)
	if failure != nil {
		return nil, failure
	}
	u, err := s.model.Evaluate(y)
	return outputReply{[][]float64{u}}, checkResult(u, err)
}

// derivative applies a derivative to the request's vector of the given key and size.
func (s *service) derivative(key string, size int, apply func(y, v []float64) ([]float64, error)) operation {
	return func(request fields) (any, *protocolError) {
		y, failure := s.input(request)
		if failure != nil {
			return nil, failure
		}
		for _, wrt := range []string{"outWrt", "inWrt"} {
			var index number
			if json.Unmarshal(request[wrt], &index) != nil || index != 0 {
				return nil, invalid("%s must be 0: the model has one input vector and one output vector", wrt)
			}
		}
		v, failure := vector(key, request[key], size)
		if failure != nil {
			return nil, failure
		}
		result, err := apply(y, v)
		return outputReply{result}, checkResult(result, err)
	}
}

func (s *service) input(request fields) ([]float64, *protocolError) {
	var vectors []json.RawMessage
	if json.Unmarshal(request["input"], &vectors) != nil || len(vectors) != 1 {
		return nil, invalid("input must be a list that holds one list of %d numbers", s.in)
	}
	return vector("input 0", vectors[0], s.in)
}

func vector(what string, text json.RawMessage, size int) ([]float64, *protocolError) {
	var entries []*float64
	if json.Unmarshal(text, &entries) != nil {
		return nil, invalid("%s must be a list of %d finite numbers", what, size)
	}
	if len(entries) != size {
		return nil, invalid("%s has %d values, and must have %d", what, len(entries), size)
	}
	v := make([]float64, size)
	for i, entry := range entries {
		if entry == nil {
			return nil, invalid("%s has no finite number at index %d", what, i)
		}
		v[i] = *entry
	}
	return v, nil
}

func checkResult(result []float64, err error) *protocolError {
	if err != nil {
		return invalid("%v", err)
	}
	if i := firstNonFinite(result); i >= 0 {
		return &protocolError{invalidOutput, fmt.Sprintf("the result is %v at index %d; "+
			"the point may lie far outside the parameters' range", result[i], i)}
	}
	return nil
}

func respond(w http.ResponseWriter, status int, reply any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// Only a client that has left can make this fail.
	_ = json.NewEncoder(w).Encode(reply)
}

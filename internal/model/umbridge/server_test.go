package umbridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// product is (a·b, a + b, 1/a). It refuses b = 13, and panics at b = 666.
type product struct{}

func (product) Sizes() (int, int) { return 2, 3 }

func (product) Evaluate(y []float64) ([]float64, error) {
	switch y[1] {
	case 13:
		return nil, errors.New("b is out of range")
	case 666:
		panic("broken")
	}
	return []float64{y[0] * y[1], y[0] + y[1], 1 / y[0]}, nil
}

func (product) Gradient(y, s []float64) ([]float64, error) {
	return []float64{s[0]*y[1] + s[1] - s[2]/(y[0]*y[0]), s[0]*y[0] + s[1]}, nil
}

func (product) ApplyJacobian(y, v []float64) ([]float64, error) {
	return []float64{v[0]*y[1] + v[1]*y[0], v[0] + v[1], -v[0] / (y[0] * y[0])}, nil
}

func ask(method, path, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	Handler("f", product{}).ServeHTTP(w, httptest.NewRequest(method, path, strings.NewReader(body)))
	return w
}

func TestServerReplies(t *testing.T) {
	for _, c := range []struct{ method, path, body, want string }{
		{"GET", "/Info", ``, `{"protocolVersion":1.0,"models":["f"]}`},
		{"POST", "/ModelInfo", `{"name":"f"}`,
			`{"support":{"Evaluate":true,"Gradient":true,"ApplyJacobian":true,"ApplyHessian":false}}`},
		{"POST", "/InputSizes", `{"name":"f"}`, `{"inputSizes":[2]}`},
		{"POST", "/OutputSizes", `{"name":"f","config":{"level":2}}`, `{"outputSizes":[3]}`},
		{"POST", "/Evaluate", `{"name":"f","input":[[2,3]]}`, `{"output":[[6,5,0.5]]}`},
		{"POST", "/Gradient", `{"name":"f","input":[[2,3]],"outWrt":0,"inWrt":0,"sens":[1,1,4],"config":null}`,
			`{"output":[3,3]}`},
		{"POST", "/ApplyJacobian", `{"name":"f","input":[[2,3]],"outWrt":0,"inWrt":0,"vec":[1,2]}`,
			`{"output":[7,3,-0.25]}`},
	} {
		w := ask(c.method, c.path, c.body)
		if got := strings.TrimSpace(w.Body.String()); w.Code != 200 || got != c.want {
			t.Errorf("%s: got %d %s, want %s", c.path, w.Code, got, c.want)
		}
	}
}

func TestServerErrors(t *testing.T) {
	for _, c := range []struct {
		path, body string
		status     int
		kind       string
	}{
		{"/Evaluate", `{"name":"g"}`, 400, modelNotFound},
		{"/Evaluate", `{"name":"g","input":"nonsense"}`, 400, modelNotFound},
		{"/InputSizes", `{}`, 400, modelNotFound},
		{"/ApplyHessian", `{"name":"g"}`, 400, modelNotFound},
		{"/ApplyHessian", `{"name":"f","input":[[1]]}`, 400, unsupportedFeature},
		{"/Evaluate", ``, 400, invalidInput},
		{"/Evaluate", `[1]`, 400, invalidInput},
		{"/Evaluate", strings.Repeat("[", 100_000), 400, invalidInput},
		{"/Evaluate", `{"name":"f"}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[1,2]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,2,3]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,2],[1,2]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,null]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,NaN]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,1e999]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,"2"]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[1,13]]}`, 400, invalidInput},
		{"/Evaluate", `{"name":"f","input":[[0,1]]}`, 500, invalidOutput},
		{"/Evaluate", `{"name":"f","input":[[1,666]]}`, 500, invalidOutput},
		{"/Evaluate", `{"name":"f","input":[[1,2]]}` + strings.Repeat(" ", 2<<20), 413, invalidInput},
		{"/Gradient", `{"name":"f","input":[[1,2]],"outWrt":1,"inWrt":0,"sens":[1,1,1]}`, 400, invalidInput},
		{"/Gradient", `{"name":"f","input":[[1,2]],"outWrt":0,"inWrt":-1,"sens":[1,1,1]}`, 400, invalidInput},
		{"/Gradient", `{"name":"f","input":[[1,2]],"outWrt":0,"sens":[1,1,1]}`, 400, invalidInput},
		{"/Gradient", `{"name":"f","input":[[1,2]],"outWrt":0,"inWrt":0,"sens":[1,1]}`, 400, invalidInput},
		{"/ApplyJacobian", `{"name":"f","input":[[1,2]],"outWrt":0,"inWrt":0,"vec":[1,1,1]}`, 400, invalidInput},
		{"/ApplyJacobian", `{"name":"f","input":[[0,2]],"outWrt":0,"inWrt":0,"vec":[1,1]}`, 500, invalidOutput},
	} {
		w := ask("POST", c.path, c.body)
		var got map[string]map[string]string
		err := json.Unmarshal(w.Body.Bytes(), &got)
		onlyTypeAndMessage := len(got) == 1 && len(got["error"]) == 2
		if err != nil || w.Code != c.status || !onlyTypeAndMessage || got["error"]["type"] != c.kind {
			t.Errorf("%s %.80s: got %d %s, want %d %s", c.path, c.body, w.Code, w.Body, c.status, c.kind)
		}
	}
}

func TestServeFinishesRequestsUnderWay(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() {
		served <- Serve(ctx, listener, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			stop()
			for {
				c, err := net.Dial("tcp", listener.Addr().String())
				if err != nil {
					break
				}
				c.Close()
			}
			fmt.Fprint(w, "late")
		}))
	}()
	response, err := http.Get("http://" + listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	if string(body) != "late" {
		t.Errorf("got %q", body)
	}
	if err := <-served; err != nil {
		t.Error(err)
	}
}

func TestClientReproducesServerExactly(t *testing.T) {
	c := clientOf(t, Handler("f", product{}), Config{})
	for i := range 20 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			y := []float64{math.Exp(float64(30*i - 300)), math.Sin(float64(i))}
			got, err := c.Solve(t.Context(), y)
			want, _ := product{}.Evaluate(y)
			if err != nil || [3]float64(got) != [3]float64(want) {
				t.Errorf("got %v, %v, want %v", got, err, want)
			}
		})
	}
}

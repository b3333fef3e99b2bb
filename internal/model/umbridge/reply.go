package umbridge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// fault is a reply that holds no result. Its kind is empty if the reply has no error object, as when a
// Python model raises an exception.
type fault struct {
	status        int
	kind, message string
}

func (r reply) fault() *fault {
	var parsed errorReply
	if bytes.Contains(r.body, []byte(`"error"`)) && json.Unmarshal(r.body, &parsed) == nil && parsed.Error != nil {
		return &fault{status: r.status, kind: excerpt(parsed.Error.Type), message: excerpt(parsed.Error.Message)}
	}
	if r.status != http.StatusOK && r.exception != "" {
		return &fault{status: r.status, kind: "exception", message: excerpt(r.exception)}
	}
	if r.status != http.StatusOK {
		return &fault{status: r.status, message: excerpt(string(r.body))}
	}
	return nil
}

func (f *fault) Error() string {
	text := f.kind
	if text == "" {
		text = fmt.Sprintf("HTTP %d %s", f.status, http.StatusText(f.status))
	}
	if f.message != "" {
		text += ": " + f.message
	}
	if f.kind == "" && f.status == http.StatusInternalServerError {
		text += " (the server's log should have the cause)"
	}
	return text
}

// concernsSample tells whether other samples may still succeed. The sizes were checked before, so
// InvalidInput is about the values.
func (f *fault) concernsSample() bool {
	switch f.kind {
	case modelNotFound, unsupportedFeature:
		return false
	case invalidInput, invalidOutput:
		return true
	}
	return f.status == http.StatusInternalServerError || f.status == http.StatusOK
}

// number reads null, which C++ servers send for a NaN, as NaN and not as zero.
type number float64

func (n *number) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		*n = number(math.NaN())
		return nil
	}
	// Some servers quote "NaN" and "Infinity". An overflow gives an infinity.
	v, err := strconv.ParseFloat(string(bytes.Trim(text, `"`)), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%s is not a number", excerpt(string(text)))
	}
	*n = number(v)
	return nil
}

// Python servers print their lists instead of encoding them, which gives nan, -inf and np.float64(1.5).
var (
	numpyScalar = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`np\.(?:float|u?int)\d+\(([^()]*)\)`)
	})
	nonFinite = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)[-+]?\b(?:nan|inf|infinity|none)\b`)
	})
)

func unmarshalTolerantly(body []byte, into any) error {
	err := json.Unmarshal(body, into)
	var syntax *json.SyntaxError
	if !errors.As(err, &syntax) {
		return err
	}
	body = numpyScalar().ReplaceAll(body, []byte("$1"))
	return json.Unmarshal(nonFinite().ReplaceAll(body, []byte("null")), into)
}

// excerpt makes a peer's text fit for one line of a terminal.
func excerpt(text string) string {
	const limit = 300 // bytes: enough for a cause, and not for a page of HTML
	more := ""
	if len(text) > limit {
		text = text[:limit]
		more = "…"
	}
	isGap := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	words := strings.FieldsFunc(strings.ToValidUTF8(text, ""), isGap)
	return strings.Join(words, " ") + more
}

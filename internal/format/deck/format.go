package deck

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const (
	// defaultWidth is below the 20 characters after which CalculiX drops the rest of a number without a word.
	defaultWidth = 19
	// allDigits are enough for any float64.
	allDigits = 17
	// largestWhole is where a whole number is no longer written out.
	largestWhole = 1e15
)

// format is one of C's, for a number. The zero value is the default.
type format struct {
	flags     string
	width     int    // 0 if none is stated
	precision string // with its point; may be empty
	verb      string
}

var formatPattern = regexp.MustCompile(`^%([-+ #0]*)([1-9]\d?)?(\.\d\d?)?([eEfgGd])$`)

func parseFormat(text string) (format, error) {
	parts := formatPattern.FindStringSubmatch(text)
	if parts == nil {
		return format{}, fmt.Errorf("%q is no format; write one like %%10.3e, %%8.4f, %%10g or %%5d", text)
	}
	width, _ := strconv.Atoi(parts[2]) // 0 if there is none
	return format{flags: parts[1], width: width, precision: parts[3], verb: parts[4]}, nil
}

func (f format) write(value float64) (string, error) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return "", fmt.Errorf("the value is %v; correct the formula, or narrow the parameters' ranges", value)
	}
	isWhole := value == math.Trunc(value) && math.Abs(value) < largestWhole
	var text string
	switch {
	case f.verb == "d" && !isWhole:
		return "", fmt.Errorf("%v is no whole number, as %%d needs; use round(…), or another format", value)
	case f.verb == "d":
		text = f.print(f.precision, int64(value))
	case f.verb == "" && isWhole:
		text = strconv.FormatInt(int64(value), 10)
	case f.verb == "", strings.EqualFold(f.verb, "g") && f.precision == "":
		text = f.fitted(value)
	default:
		text = f.print(f.precision, value)
	}
	if f.width > 0 && len(text) > f.width {
		return "", fmt.Errorf("%s does not fit in %d characters; widen the format, or give it fewer digits",
			text, f.width)
	}
	return text, nil
}

// fitted has as many digits as the value needs, or as fit in the width.
func (f format) fitted(value float64) string {
	text := f.print("", value)
	for digits := allDigits; digits > 0 && len(text) > cmp.Or(f.width, defaultWidth); digits-- {
		text = f.print("."+strconv.Itoa(digits), value)
	}
	return text
}

func (f format) print(precision string, value any) string {
	width := ""
	if f.width > 0 {
		width = strconv.Itoa(f.width)
	}
	return fmt.Sprintf("%"+f.flags+width+precision+cmp.Or(f.verb, "g"), value)
}

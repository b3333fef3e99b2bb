package config

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// Duration is a length of time, written like 90s, 10m, 1h30m or 7d.
type Duration time.Duration

// ParseDuration is time.ParseDuration with whole or fractional days, and no negative times.
func ParseDuration(text string) (time.Duration, error) {
	d, err := time.ParseDuration(text)
	if count, ok := strings.CutSuffix(text, "d"); ok {
		if days, dayErr := strconv.ParseFloat(count, 64); dayErr == nil && days >= 0 && days < 1e5 {
			d = time.Duration(days * 24 * float64(time.Hour))
			err = nil
		}
	}
	if err != nil || d < 0 {
		return 0, errors.New("expected a time with its unit, such as 90s, 10m, 1h30m or 7d")
	}
	return d, nil
}

// Decode implements Custom.
func (d *Duration) Decode(n *Node) error {
	parsed, err := ParseDuration(n.Text)
	if err != nil {
		return n.Errorf("%v, found %s", err, n.describe())
	}
	*d = Duration(parsed)
	return nil
}

// Schema implements Custom.
func (*Duration) Schema() Schema {
	return Schema{"type": "string", "pattern": `^([0-9.]+(ms|s|m|h|d))+$`}
}

// MarshalText writes the duration as Decode reads it.
func (d Duration) MarshalText() ([]byte, error) { return []byte(time.Duration(d).String()), nil }

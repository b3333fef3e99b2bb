package stats

import "testing"

func TestRoundingKeepsTheSupportedDigits(t *testing.T) {
	for _, c := range []struct {
		interval    *Interval
		value, want float64
	}{
		{&Interval{77.1, 77.9}, 77.6543, 77.7},
		{&Interval{-1300, -1100}, -1234.5, -1200},
		{&Interval{-5, 5}, 0.0123, 0.01},
		{&Interval{1.2345678, 1.2345679}, 1.23456785, 1.2346},
		{&Interval{2, 2}, 2, 2},
		{nil, 77.6543, 77.654},
	} {
		if got := c.interval.Round(c.value, 5); got != c.want {
			t.Errorf("%v within %v is rounded to %v, want %v", c.value, c.interval, got, c.want)
		}
	}
}

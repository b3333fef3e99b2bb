//go:build integration

package main

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

// It runs each command of the tutorial in turn, and holds the page to what they write and print.
func TestIntegrationTheTutorialIsTrue(t *testing.T) {
	page, err := os.ReadFile("../../docs/tutorial.md")
	check(t, err)
	w := &workspace{t: t, dir: t.TempDir()}
	w.env = []string{"TMPDIR=" + t.TempDir()} // try keeps its folder
	// Times and errors at the level of rounding may differ, and with them the widths of the columns.
	varying := regexp.MustCompile(`\d+\.\ds|\d\.\de-\d+| `)
	printed := ""
	for _, block := range regexp.MustCompile("(?s)```(\\w*)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		switch language, text := block[1], block[2]; language {
		case "sh":
			printed = w.mustProgram("sh", "-ec", text)
		case "yaml":
			wantAll(t, w.read("pipeline.yaml"), text)
		default:
			shown := strings.Split(varying.ReplaceAllString(strings.ReplaceAll(text, "...", ""), ""), "\n")
			wantAll(t, varying.ReplaceAllString(printed+w.read("beam.inp"), ""), shown...)
		}
	}
	o := w.run()
	chance := o.number("distribution", "quantities", "deflection", "exceedance", 0, "probability")
	near(t, "the chance of more than 11 mm", chance, 0.014, 0.0005)
	near(t, "the load's share", o.number("sensitivity", "quantities", "deflection", "first", "load"), 0.52, 0.005)
}

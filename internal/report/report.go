package report

import "html"

// Body draws the content as an HTML fragment for Page.
func Body(c Content) (string, error) { return "<p>" + html.EscapeString(c.Problem) + "</p>", nil }

// Page makes a whole document of a fragment from Body.
func Page(title, body string, stages []Stage) ([]byte, error) {
	return []byte("<!doctype html><title>" + html.EscapeString(title) + "</title>" + body), nil
}

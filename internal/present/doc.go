// Package present shows results: as a verdict, as a page, and as files for other programs.
package present

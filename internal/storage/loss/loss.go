// Package loss names the two ways in which a store can lose a file.
package loss

import "errors"

// Package store exports these under the same names.
var (
	ErrMissing = errors.New("missing")
	ErrDamaged = errors.New("damaged")
)

// Is tells whether err says that a file is missing or damaged, rather than that the store cannot be read.
func Is(err error) bool { return errors.Is(err, ErrMissing) || errors.Is(err, ErrDamaged) }

package config

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const maxNameLength = 128

// CheckName refuses what cannot name a stage, parameter or quantity.
func CheckName(name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return errors.New("the name is empty; give one")
	case utf8.RuneCountInString(name) > maxNameLength:
		return fmt.Errorf("the name has more than %d characters; shorten it", maxNameLength)
	case strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q holds a control character; remove it", name)
	}
	return nil
}

//go:build !linux && !darwin

package backend

import "syscall"

// limitUnsent does nothing here, so uploads rely on the growing patience of their retries.
func limitUnsent(_, _ string, _ syscall.RawConn) error { return nil }

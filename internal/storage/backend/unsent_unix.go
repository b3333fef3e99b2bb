//go:build linux || darwin

package backend

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// limitUnsent makes a write wait for the link. Otherwise the kernel takes
// megabytes at once, and a slow upload then seems to stand still for minutes.
func limitUnsent(_, _ string, conn syscall.RawConn) error {
	return conn.Control(func(socket uintptr) {
		// Without the option, uploads rely on the growing patience of their retries.
		_ = unix.SetsockoptInt(int(socket), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsentBytes)
	})
}

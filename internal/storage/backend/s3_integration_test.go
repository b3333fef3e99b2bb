//go:build integration && unix

package backend

import (
	"testing"

	"vmcpipe/internal/storage/s3test"
)

func TestIntegrationProfiles(t *testing.T) {
	checkProfiles(t, s3test.Start(t), keySourceCases)
	for _, secret := range []string{"plain-secret", "in#side", "#first", ";first", "last#", `a"b'c%d$e\`, "a/b+c=="} {
		t.Run(secret, func(t *testing.T) { checkProfiles(t, s3test.StartWithSecret(t, secret), fileCases) })
	}
}

// With the default timeout. The upload takes 40 s, and fits into the kernel's buffers.
func TestIntegrationUploadAt20kBPerSecond(t *testing.T) { checkSlowUpload(t, 800_000, 20_000, "") }

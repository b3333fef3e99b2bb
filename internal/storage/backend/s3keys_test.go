package backend

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"golang.org/x/sync/errgroup"
)

// issuer gives the keys KEY-1, KEY-2 and so on.
type issuer struct {
	life  time.Duration // 0 for keys that name no expiry
	down  atomic.Bool
	calls atomic.Int64
}

func (i *issuer) Retrieve(context.Context) (aws.Credentials, error) {
	id := fmt.Sprint("KEY-", i.calls.Add(1))
	if i.down.Load() {
		return aws.Credentials{}, errors.New("the issuer is down")
	}
	expires := time.Now().Add(i.life)
	return aws.Credentials{AccessKeyID: id, SecretAccessKey: "secret", CanExpire: i.life > 0, Expires: expires}, nil
}

func TestFailedEarlyRenewalKeepsTheKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		provider := &issuer{life: time.Hour}
		source := &keySource{provider: aws.NewCredentialsCache(provider)}
		expect := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			keys, err := source.get(t.Context())
			if keys.AccessKeyID != want || (err != nil) != (want == "") {
				t.Fatalf("got %q and %v, want %q", keys.AccessKeyID, err, want)
			}
		}
		expect(0, "KEY-1")
		expect(20*time.Minute, "KEY-1")
		provider.down.Store(true)
		expect(20*time.Minute, "KEY-1") // the second call fails
		expect(time.Minute, "KEY-1")    // and is not repeated at once
		provider.down.Store(false)
		expect(15*time.Minute, "KEY-3")
		provider.down.Store(true)
		expect(2*time.Hour, "")
		provider.down.Store(false)
		expect(time.Minute, "KEY-5")
	})
}

func TestRefusedKeysAreRenewedOnce(t *testing.T) {
	var accepted atomic.Value
	mock(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.Contains(r.Header.Get("Authorization"), accepted.Load().(string)) {
			http.Error(w, "<Error><Code>ExpiredToken</Code></Error>", http.StatusBadRequest)
		}
	})
	provider := &issuer{}
	b := open(t, "s3://bucket").(*s3)
	b.config.keys.provider = provider
	for i := range int64(2) {
		accepted.Store(fmt.Sprint("KEY-", i+1))
		var group errgroup.Group
		for range 8 {
			group.Go(func() error { return b.Put(t.Context(), "x", nil) })
		}
		must(t, group.Wait())
		if provider.calls.Load() != i+1 {
			t.Fatalf("%d calls for %d keys", provider.calls.Load(), i+1)
		}
	}
	accepted.Store("no key")
	err := b.Put(t.Context(), "x", nil)
	if !strings.Contains(fmt.Sprint(err), "expired") || provider.calls.Load() != 3 {
		t.Errorf("after %d calls: %v", provider.calls.Load(), err)
	}
}

package backend

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const (
	renewalPause    = time.Second // the least between two renewals by the clock, so that requests share one
	minSecretLength = 4           // a shorter one is in every sentence
	maxQuoteLength  = 1000        // AWS's reason for a refusal names up to three ARNs
)

// keySource hands the SDK's credentials to minio-go. It renews them early, and
// remembers their secrets, to keep those out of messages.
type keySource struct {
	provider aws.CredentialsProvider
	origin   string
	advice   string // for when the provider fails; may be empty

	mu      sync.Mutex // held during a renewal
	current aws.Credentials
	failure error     // of the last renewal
	renewAt time.Time // no renewal is due before
	secrets []string
}

// keyError marks a failure to get keys.
type keyError struct{ error }

// get returns the keys to sign with. A failed renewal is no error while the old keys last.
func (k *keySource) get(ctx context.Context) (aws.Credentials, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	lasting := k.current.HasKeys() && !k.current.CanExpire
	if !lasting && !time.Now().Before(k.renewAt) {
		if err := k.renew(ctx); err != nil {
			return aws.Credentials{}, err
		}
	}
	if k.failure != nil && (!k.current.HasKeys() || k.current.Expired()) {
		return aws.Credentials{}, keyError{k.failure}
	}
	return k.current, nil
}

// replace renews keys that the server has refused, and tells whether there now are others.
func (k *keySource) replace(ctx context.Context, refused aws.Credentials) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if sameKeys(k.current, refused) {
		if err := k.renew(ctx); err != nil {
			return false
		}
	}
	return !sameKeys(k.current, refused)
}

func sameKeys(a, b aws.Credentials) bool {
	return a.AccessKeyID == b.AccessKeyID && a.SecretAccessKey == b.SecretAccessKey && a.SessionToken == b.SessionToken
}

// renew asks the provider and notes the outcome. It fails only if ctx ends, which is no fault of the provider's.
func (k *keySource) renew(ctx context.Context) error {
	if cache, ok := k.provider.(*aws.CredentialsCache); ok {
		cache.Invalidate()
	}
	keys, err := k.provider.Retrieve(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil && !keys.HasKeys() {
		err = errors.New("it gave no keys")
	}
	k.failure = err
	if err == nil {
		k.current = keys
		k.hide(keys)
	}
	// Half of the time that is left leaves room for several more tries.
	k.renewAt = time.Now().Add(max(time.Until(k.current.Expires)/2, renewalPause))
	return nil
}

// hide needs the lock, once the source is in use.
func (k *keySource) hide(keys aws.Credentials) {
	for _, secret := range []string{keys.SessionToken, keys.SecretAccessKey, keys.AccessKeyID} {
		if len(secret) >= minSecretLength && !slices.Contains(k.secrets, secret) {
			k.secrets = append(k.secrets, secret)
		}
	}
}

// redact makes text from a server or a library fit for a message.
func (k *keySource) redact(text string) string {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, secret := range k.secrets {
		text = strings.NewReplacer(secret, "[hidden]", url.QueryEscape(secret), "[hidden]").Replace(text)
	}
	return fmt.Sprintf("%.*s", maxQuoteLength, strings.Join(strings.FieldsFunc(text, unicode.IsControl), " "))
}

// explain words a failure to get keys.
func (k *keySource) explain(err error) error {
	reason := k.redact(strings.TrimPrefix(err.Error(), "failed to refresh cached credentials, "))
	if k.advice != "" {
		reason += "; " + k.advice
	}
	return fmt.Errorf("no S3 credentials from %s: %s", k.origin, reason)
}

// RetrieveWithCredContext, Retrieve and IsExpired are minio-go's credentials.Provider.
func (k *keySource) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	ctx := context.Background()
	if cc != nil && cc.Context != nil {
		ctx = cc.Context
	}
	keys, err := k.get(ctx)
	return credentials.Value{
		AccessKeyID:     keys.AccessKeyID,
		SecretAccessKey: keys.SecretAccessKey,
		SessionToken:    keys.SessionToken,
		SignerType:      credentials.SignatureV4,
	}, err
}

func (k *keySource) Retrieve() (credentials.Value, error) { return k.RetrieveWithCredContext(nil) }

// IsExpired keeps minio-go from holding a copy of its own.
func (k *keySource) IsExpired() bool { return true }

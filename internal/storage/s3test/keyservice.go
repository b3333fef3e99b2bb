package s3test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// What a KeyService expects of its clients.
const (
	SourceKey    = "SOURCE-KEY" // the access key that may assume a role
	AccessToken  = "sso-access-token"
	RefreshToken = "sso-refresh-token"
	WebToken     = "web-identity-token"
)

// KeyService is a mock of every AWS service that hands out keys: STS, SSO and
// its OIDC, a container's agent and the EC2 metadata server.
type KeyService struct {
	keys Endpoint

	mu    sync.Mutex
	calls []string
}

// KeyService starts a mock that gives out the endpoint's keys, and points this
// process at it, until the test ends. Call it after Setenv.
func (e Endpoint) KeyService(t testing.TB) *KeyService {
	k := &KeyService{keys: e}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /{$}", k.assumeRole)
	mux.HandleFunc("POST /token", k.refreshToken)
	mux.HandleFunc("GET /federation/credentials", k.ssoRole)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		k.note("container")
		k.machineRole(w)
	})
	mux.HandleFunc("/latest/", k.metadata)
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	for _, name := range keyServiceVariables {
		t.Setenv(name, server.URL)
	}
	return k
}

// Calls names the services that were asked, in order. Requests in a row to one service count once.
func (k *KeyService) Calls() string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return strings.Join(slices.Compact(slices.Clone(k.calls)), " ")
}

func (k *KeyService) note(service string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.calls = append(k.calls, service)
}

func expiry() time.Time { return time.Now().Add(time.Hour).UTC() }

func (k *KeyService) assumeRole(w http.ResponseWriter, r *http.Request) {
	action := r.FormValue("Action")
	k.note(action + ":" + r.FormValue("RoleArn"))
	signature := r.Header.Get("Authorization")
	trusted := strings.Contains(signature, SourceKey) || strings.Contains(signature, k.keys.AccessKey)
	if !trusted && r.FormValue("WebIdentityToken") != WebToken {
		const refusal = "<ErrorResponse><Error><Code>AccessDenied</Code>" +
			"<Message>not in the trust policy: %s</Message></Error></ErrorResponse>"
		http.Error(w, fmt.Sprintf(refusal, signature), http.StatusForbidden)
		return
	}
	fmt.Fprintf(w, `<%[1]sResponse><%[1]sResult><Credentials>
		<AccessKeyId>%s</AccessKeyId><SecretAccessKey>%s</SecretAccessKey>
		<SessionToken></SessionToken><Expiration>%s</Expiration>
		</Credentials></%[1]sResult></%[1]sResponse>`,
		action, k.keys.AccessKey, k.keys.SecretKey, expiry().Format(time.RFC3339))
}

func (k *KeyService) refreshToken(w http.ResponseWriter, r *http.Request) {
	k.note("oidc")
	var request struct{ RefreshToken string }
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil || request.RefreshToken != RefreshToken {
		w.Header().Set("X-Amzn-Errortype", "InvalidGrantException")
		http.Error(w, `{"error": "invalid_grant"}`, http.StatusBadRequest)
		return
	}
	fmt.Fprintf(w, `{"accessToken": %q, "refreshToken": %q, "expiresIn": 3600}`, AccessToken, RefreshToken)
}

func (k *KeyService) ssoRole(w http.ResponseWriter, r *http.Request) {
	k.note("sso")
	if r.Header.Get("X-Amz-Sso_bearer_token") != AccessToken {
		http.Error(w, `{"message": "Session token not found or invalid"}`, http.StatusUnauthorized)
		return
	}
	fmt.Fprintf(w, `{"roleCredentials": {"accessKeyId": %q, "secretAccessKey": %q, "expiration": %d}}`,
		k.keys.AccessKey, k.keys.SecretKey, expiry().UnixMilli())
}

func (k *KeyService) metadata(w http.ResponseWriter, r *http.Request) {
	k.note("metadata")
	switch r.URL.Path {
	case "/latest/api/token":
		w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "300")
		fmt.Fprint(w, "token")
	case "/latest/meta-data/iam/security-credentials/":
		fmt.Fprint(w, "role")
	default:
		k.machineRole(w)
	}
}

func (k *KeyService) machineRole(w http.ResponseWriter) {
	fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`,
		k.keys.AccessKey, k.keys.SecretKey, expiry().Format(time.RFC3339))
}

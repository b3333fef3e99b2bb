package backend

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"vmcpipe/internal/storage/s3test"
)

func setenv(t *testing.T, settings ...string) {
	for _, setting := range settings {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
}

func tempFile(t *testing.T, text string) string {
	name := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(name, []byte(text), 0o600))
	return name
}

// use opens a location and writes and reads there.
func use(t *testing.T, location string) error {
	b, err := Open(location)
	if err != nil {
		return err
	}
	if _, err := get(t.Context(), b, "absent"); !errors.Is(err, ErrNotFound) {
		return err
	}
	if err := b.Put(t.Context(), "d/x", []byte("x")); err != nil {
		return err
	}
	if files, err := b.List(t.Context(), "d"); err != nil || len(files) != 1 {
		return errors.Join(errors.New("the file is not listed"), err)
	}
	return nil
}

func TestEachMistakeHasItsMessage(t *testing.T) {
	server := s3test.Start(t)
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer silent.Close()
	closed := httptest.NewServer(nil)
	closed.Close()
	host := strings.TrimPrefix(server.URL, "http://")
	noKeys := []string{"AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY="}
	profileWith := func(line string) string { return tempFile(t, "[default]\n"+line+"\n") }

	for _, test := range []struct {
		want, location string
		env            []string
	}{
		{"rejects the secret key", "", []string{"AWS_SECRET_ACCESS_KEY=hunter2"}},
		{"does not know the access key", "", []string{"AWS_ACCESS_KEY_ID=hunter2"}},
		{"no S3 credentials", "", noKeys},
		{"incomplete S3 credentials", "", noKeys[:1]},
		{`bucket "other" does not exist`, "s3://other/p", nil},
		{"cannot reach", "", []string{"AWS_ENDPOINT_URL=" + closed.URL}},
		{"cannot reach", "", []string{"AWS_ENDPOINT_URL=http://" + silent.Addr().String(), "VMCPIPE_S3_TIMEOUT=50ms"}},
		{"user name or password", "", []string{"AWS_ENDPOINT_URL=http://me:hunter2@" + host}},
		{"user name or password", "", []string{"AWS_ENDPOINT_URL_S3=http://me:hunter2/%zz@" + host}},
		{"must look like", "", []string{"AWS_ENDPOINT_URL=" + host}},
		{"must end after the host", "", []string{"AWS_ENDPOINT_URL=" + server.URL + "/?token=hunter2"}},
		{"keys go in", "s3://me:hunter2@bucket/p", nil},
		{"keys go in", "s3://me:hunter2/x@bucket/p", nil},
		{"keys go in", "s3://localhost:9000/bucket", nil},
		{"keys go in", "s3://me:hunter2:bucket", nil},
		{`profile "nobody"`, "", []string{"AWS_DEFAULT_PROFILE=nobody"}},
		{"cannot be at a https://", "https://me:hunter2@" + host, nil},
		{"two slashes", "s3:/bucket", nil},
		{"cannot be the bucket", "s3://", nil},
		{`".."`, "s3://bucket/a/../b", nil},
		{"control characters", "s3://bucket/a\nb", nil},
		{`profile "nobody"`, "", []string{"AWS_PROFILE=nobody"}},
		{"not a valid AWS credentials file", "", []string{"AWS_SHARED_CREDENTIALS_FILE=" + profileWith("hunter2")}},
		{"gives no keys", "", append(noKeys, "AWS_CONFIG_FILE="+profileWith("role_arn = x"))},
		{"partial", "", append(noKeys, "AWS_CONFIG_FILE="+profileWith("aws_access_key_id = hunter2"))},
		{"no certificate", "", []string{"AWS_CA_BUNDLE=" + tempFile(t, "hunter2")}},
		{"auto, path or virtual", "", []string{"VMCPIPE_S3_ADDRESSING=dns"}},
		{"not an IP address", "", []string{"VMCPIPE_S3_ADDRESSING=virtual"}},
		{"positive duration", "", []string{"VMCPIPE_S3_TIMEOUT=5"}},
	} {
		t.Run(test.want, func(t *testing.T) {
			server.Setenv(t)
			setenv(t, test.env...)
			if test.location == "" {
				test.location = server.Location("p")
			}
			err := use(t, test.location)
			text := fmt.Sprint(err)
			leaked := strings.Contains(text, "hunter2") || strings.Contains(text, server.SecretKey)
			if !strings.Contains(text, test.want) || leaked {
				t.Error(err)
			}
		})
	}
}

func TestSharedFiles(t *testing.T) {
	server := s3test.Start(t)
	decoy := mock(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	keys := fmt.Sprintf("aws_access_key_id = %s\naws_secret_access_key = %s\n", server.AccessKey, server.SecretKey)
	toServer := "endpoint_url = " + server.URL + "\n"
	toDecoy := "endpoint_url = " + decoy.URL + "\n"
	for name, files := range map[string]struct{ profile, config, credentials string }{
		"default": {"", "[default]\n" + toServer, "[default]\n" + keys},
		"named":   {"lab", "[default]\n" + toDecoy + "[profile lab]\n" + toServer, "[lab]\n" + keys},
		"config":  {"lab", "[profile lab]\n" + keys + toServer + "s3 =\n  addressing_style = path\n", ""},
		"services": {
			"", "[default]\n" + toDecoy + "services = s\n[services s]\ns3 =\n  " + toServer, "[default]\n" + keys,
		},
	} {
		t.Run(name, func(t *testing.T) {
			setenv(t, "AWS_ENDPOINT_URL=", "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=",
				"AWS_PROFILE="+files.profile,
				"AWS_CONFIG_FILE="+tempFile(t, files.config),
				"AWS_SHARED_CREDENTIALS_FILE="+tempFile(t, files.credentials))
			// Before any request, so that a fault here cannot send one to AWS.
			if config, err := loadS3Config(); err != nil || config.endpoint.String() != server.URL {
				t.Fatalf("%+v, %v", config, err)
			}
			must(t, use(t, server.Location(name)))
		})
	}
}

func TestPrecedence(t *testing.T) {
	s3test.Endpoint{URL: "http://127.0.0.1:1", AccessKey: "a", SecretKey: "b"}.Setenv(t)
	setenv(t, "AWS_REGION=first", "AWS_DEFAULT_REGION=second", "AWS_ENDPOINT_URL_S3=http://127.0.0.1:2/",
		"AWS_CONFIG_FILE="+tempFile(t, "[default]\nregion = third\nendpoint_url = http://127.0.0.1:3\n"))
	for _, step := range []struct{ region, port, thenClear string }{
		{"first", "2", "AWS_REGION"}, {"second", "2", "AWS_DEFAULT_REGION"}, {"third", "2", "AWS_ENDPOINT_URL_S3"},
		{"third", "1", "AWS_ENDPOINT_URL"}, {"third", "3", "AWS_REGION"},
	} {
		config, err := loadS3Config()
		must(t, err)
		if config.region != step.region || config.endpoint.Port() != step.port {
			t.Errorf("got %s at %s, want %+v", config.region, config.endpoint, step)
		}
		t.Setenv(step.thenClear, "")
	}
}

func TestRegionIsTakenFromServer(t *testing.T) {
	server := s3test.Start(t, "--region", "eu-north-1")
	server.Setenv(t)
	must(t, use(t, server.Location("")))
}

func TestVirtualHostAddressing(t *testing.T) {
	server := s3test.Start(t, "--virtual-domain", "localhost")
	var host atomic.Value
	proxy := server.Proxy(t, s3test.Faults{Choose: func(r *http.Request) s3test.Fault {
		host.Store(r.Host)
		return s3test.None
	}})
	proxy.Setenv(t)
	setenv(t, "AWS_ENDPOINT_URL="+strings.Replace(proxy.URL, "127.0.0.1", "localhost", 1))
	hosts := map[string]string{"virtual": "bucket.localhost:", "path": "localhost:", "auto": "localhost:"}
	for style, want := range hosts {
		t.Setenv("VMCPIPE_S3_ADDRESSING", style)
		must(t, use(t, server.Location("é "+style)))
		_, err := os.Stat(filepath.Join(server.Dir, "é "+style, "d", "x"))
		if err != nil || !strings.HasPrefix(host.Load().(string), want) {
			t.Errorf("%s: asked %s; %v", style, host.Load(), err)
		}
	}
}

func TestTLS(t *testing.T) {
	donor := httptest.NewTLSServer(nil) // of a certificate for 127.0.0.1
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	must(t, err)
	certFile := tempFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw})))
	keyFile := tempFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	server := s3test.Start(t, "--cert", certFile, "--key", keyFile)
	server.Setenv(t)
	if err := use(t, server.Location("")); !strings.Contains(fmt.Sprint(err), "AWS_CA_BUNDLE") {
		t.Errorf("without the CA: %v", err)
	}
	t.Setenv("AWS_CA_BUNDLE", certFile)
	must(t, use(t, server.Location("")))

	plain := mock(t, http.NotFound)
	t.Setenv("AWS_ENDPOINT_URL", strings.Replace(plain.URL, "http:", "https:", 1))
	if err := use(t, server.Location("")); !strings.Contains(fmt.Sprint(err), "does not speak TLS") {
		t.Errorf("to a plain server: %v", err)
	}
}

func TestBucketOfATenant(t *testing.T) {
	server := s3test.Start(t, "--disable-strict-bucket-names")
	bucket := filepath.Join(filepath.Dir(server.Dir), "lab_1:results")
	must(t, os.Mkdir(bucket, 0o777))
	server.Setenv(t)
	setenv(t, "VMCPIPE_S3_ADDRESSING=virtual",
		"AWS_ENDPOINT_URL="+strings.Replace(server.URL, "127.0.0.1", "localhost", 1))
	must(t, use(t, "s3://lab_1:results/p"))
	_, err := os.Stat(filepath.Join(bucket, "p", "d", "x"))
	must(t, err)
}

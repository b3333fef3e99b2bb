package backend

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
	"gopkg.in/ini.v1"
)

const (
	defaultTimeout      = 20 * time.Second
	defaultFirstTimeout = 5 * time.Second
	maxPrefixLength     = 768 // leaves room for our names in a key's 1024 bytes
)

// s3Config is what the environment and the AWS files say. No error in this
// file quotes a URL or a line of those files, as either may hold a secret.
type s3Config struct {
	endpoint     *url.URL
	region       string
	addressing   minio.BucketLookupType
	roots        *x509.CertPool // nil for the system's
	timeout      time.Duration  // for a request that makes no progress
	firstTimeout time.Duration  // the same, until the server has answered once
	keys         *keySource
}

func splitBucket(location string) (bucket, prefix string, err error) {
	bucket, prefix, _ = strings.Cut(location, "/")
	if strings.ContainsAny(bucket, ":@?") {
		return "", "", errors.New("an S3 store is written s3://bucket/prefix; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and a server's address in AWS_ENDPOINT_URL")
	}
	if err := s3utils.CheckValidBucketName(bucket); err != nil {
		return "", "", fmt.Errorf("%.80q cannot be the bucket in s3://bucket/prefix: %w", bucket, err)
	}
	if prefix = strings.Trim(prefix, "/"); prefix == "" {
		return bucket, "", nil
	}
	if len(prefix) > maxPrefixLength || !utf8.ValidString(prefix) || strings.ContainsFunc(prefix, unicode.IsControl) {
		return "", "", fmt.Errorf("the prefix in s3://%s/ must be at most %d bytes of UTF-8, without control characters", bucket, maxPrefixLength)
	}
	for part := range strings.SplitSeq(prefix, "/") {
		if part == "" || part == "." || part == ".." {
			return "", "", fmt.Errorf(`the prefix in s3://%s/ has an empty, "." or ".." part, which servers treat in different ways; leave it out`, bucket)
		}
	}
	return bucket, prefix + "/", nil
}

func env(name string) string { return strings.TrimSpace(os.Getenv(name)) }

func loadS3Config() (*s3Config, error) {
	profile, err := loadProfile()
	if err != nil {
		return nil, err
	}
	c := &s3Config{
		region:       cmp.Or(env("AWS_REGION"), env("AWS_DEFAULT_REGION"), profile.value("region")),
		timeout:      defaultTimeout,
		firstTimeout: defaultFirstTimeout,
	}
	if c.keys, err = chooseKeys(profile); err != nil {
		return nil, err
	}
	endpoint := cmp.Or(env("AWS_ENDPOINT_URL_S3"), env("AWS_ENDPOINT_URL"), profile.endpoint(), "https://s3.amazonaws.com")
	if c.endpoint, err = parseEndpoint(endpoint); err != nil {
		return nil, err
	}
	c.region = cmp.Or(c.region, s3utils.GetRegionFromURL(*c.endpoint), "us-east-1")
	if c.roots, err = loadRoots(cmp.Or(env("AWS_CA_BUNDLE"), profile.value("ca_bundle"))); err != nil {
		return nil, err
	}
	switch style := cmp.Or(env("VMCPIPE_S3_ADDRESSING"), nested(profile.config, "addressing_style"), "auto"); style {
	case "auto":
		c.addressing = minio.BucketLookupAuto
	case "path":
		c.addressing = minio.BucketLookupPath
	case "virtual":
		c.addressing = minio.BucketLookupDNS
		if net.ParseIP(c.endpoint.Hostname()) != nil {
			return nil, errors.New("virtual-host addressing needs a host name in AWS_ENDPOINT_URL, not an IP address; or set VMCPIPE_S3_ADDRESSING=path")
		}
	default:
		return nil, fmt.Errorf("the S3 addressing style is %.40q; set VMCPIPE_S3_ADDRESSING to auto, path or virtual", style)
	}
	if text := env("VMCPIPE_S3_TIMEOUT"); text != "" {
		if c.timeout, err = time.ParseDuration(text); err != nil || c.timeout <= 0 || c.timeout > 24*time.Hour {
			return nil, fmt.Errorf("VMCPIPE_S3_TIMEOUT is %.40q; give a positive duration of at most 24h, such as 30s", text)
		}
		c.firstTimeout = c.timeout
	}
	return c, nil
}

func parseEndpoint(text string) (*url.URL, error) {
	const setting = "the S3 endpoint (AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or the profile's endpoint_url)"
	if strings.Contains(text, "@") {
		return nil, errors.New(setting + " holds a user name or password; give the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY instead")
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New(setting + " must look like https://host or http://host:port")
	}
	if strings.Trim(u.Path, "/") != "" || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New(setting + " must end after the host and port; the bucket and prefix go in s3://bucket/prefix")
	}
	return &url.URL{Scheme: u.Scheme, Host: u.Host}, nil
}

func loadRoots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, fmt.Errorf("AWS_CA_BUNDLE: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("AWS_CA_BUNDLE: %s holds no certificate in PEM format", file)
	}
	return roots, nil
}

// profile is the chosen profile in the shared AWS files. Its sections may be nil.
type profile struct {
	name                          string
	config, credentials, services *ini.Section
}

func loadProfile() (*profile, error) {
	config, err := loadAWSFile("AWS_CONFIG_FILE", "config")
	if err != nil {
		return nil, err
	}
	keys, err := loadAWSFile("AWS_SHARED_CREDENTIALS_FILE", "credentials")
	if err != nil {
		return nil, err
	}
	p := &profile{name: cmp.Or(env("AWS_PROFILE"), "default")}
	p.credentials, _ = keys.GetSection(p.name)
	if p.config, _ = config.GetSection("profile " + p.name); p.config == nil && p.name == "default" {
		p.config, _ = config.GetSection(p.name)
	}
	if p.config == nil && p.credentials == nil && p.name != "default" {
		return nil, fmt.Errorf("AWS_PROFILE names the profile %.80q, which is in neither the AWS config file nor the credentials file", p.name)
	}
	p.services, _ = config.GetSection("services " + p.value("services"))
	return p, nil
}

func loadAWSFile(variable, base string) (*ini.File, error) {
	name := env(variable)
	if name == "" {
		if home, err := os.UserHomeDir(); err == nil {
			name = filepath.Join(home, ".aws", base)
		}
	}
	text, err := os.ReadFile(name)
	if errors.Is(err, fs.ErrNotExist) || err != nil && env(variable) == "" {
		return ini.Empty(), nil
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", variable, err)
	}
	file, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true}, text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a valid AWS %s file: each line must be a [section], a key = value, or a comment", name, base)
	}
	return file, nil
}

func (p *profile) value(key string) string {
	for _, section := range []*ini.Section{p.credentials, p.config} {
		if section != nil && section.HasKey(key) {
			return section.Key(key).String()
		}
	}
	return ""
}

func (p *profile) endpoint() string {
	return cmp.Or(nested(p.services, "endpoint_url"), nested(p.config, "endpoint_url"), p.value("endpoint_url"))
}

// nested returns a setting that is indented below "s3 =".
func nested(section *ini.Section, key string) string {
	if section == nil || !section.HasKey("s3") {
		return ""
	}
	for _, line := range section.Key("s3").NestedValues() {
		if name, value, _ := strings.Cut(line, "="); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// chooseKeys picks one source. There is no chain that could fall through to a
// metadata server, or to anonymous access.
func chooseKeys(p *profile) (*keySource, error) {
	instanceRole, err := strconv.ParseBool(cmp.Or(env("VMCPIPE_S3_INSTANCE_ROLE"), "0"))
	if err != nil {
		return nil, errors.New("VMCPIPE_S3_INSTANCE_ROLE must be 1 or 0")
	}
	id, secret := env("AWS_ACCESS_KEY_ID"), env("AWS_SECRET_ACCESS_KEY")
	switch {
	case id != "" && secret != "":
		value := credentials.Value{AccessKeyID: id, SecretAccessKey: secret, SessionToken: env("AWS_SESSION_TOKEN"), SignerType: credentials.SignatureV4}
		return &keySource{Provider: &credentials.Static{Value: value}, origin: "the environment"}, nil
	case id != "" || secret != "":
		return nil, errors.New("incomplete S3 credentials: set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case instanceRole:
		return &keySource{Provider: &credentials.IAM{}, origin: "the instance role", remote: true}, nil
	case p.value("role_arn") != "":
		return nil, fmt.Errorf("the AWS profile %q assumes a role, which vmcpipe cannot do; put its keys in the environment with `aws configure export-credentials --format env`", p.name)
	case cmp.Or(p.value("aws_access_key_id"), p.value("credential_process"), p.value("sso_role_name")) != "":
		return &keySource{Provider: &credentials.FileAWSCredentials{Profile: p.name}, origin: fmt.Sprintf("the AWS profile %q", p.name)}, nil
	}
	return nil, errors.New("no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or VMCPIPE_S3_INSTANCE_ROLE=1 to use this machine's role")
}

// keySource marks its provider's errors, and remembers the secrets that it
// handed out, to keep them out of messages.
type keySource struct {
	credentials.Provider
	origin string
	remote bool

	mu      sync.Mutex
	secrets []string
}

type keyError struct{ error }

func (k *keySource) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := k.Provider.RetrieveWithCredContext(cc)
	if err == nil && (value.AccessKeyID == "" || value.SecretAccessKey == "") {
		err = errors.New("it gave no keys")
	}
	if err != nil {
		return credentials.Value{}, keyError{err}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.secrets = append(k.secrets, value.SessionToken, value.SecretAccessKey, value.AccessKeyID)
	return value, nil
}

// redact makes text from a server or a library fit for a message.
func (k *keySource) redact(text string) string {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, secret := range k.secrets {
		if len(secret) >= 4 { // a shorter one is in every sentence
			text = strings.NewReplacer(secret, "[hidden]", url.QueryEscape(secret), "[hidden]").Replace(text)
		}
	}
	return fmt.Sprintf("%.300s", strings.Join(strings.FieldsFunc(text, unicode.IsControl), " "))
}

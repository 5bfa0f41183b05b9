package server

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// authority is a folder in which OpenSSL makes certificates as an operator would.
type authority struct {
	testing.TB
	dir string
}

// pebbleFiles is made before any test, since the system's roots are read only once.
var pebbleFiles string

func TestMain(m *testing.M) {
	var err error
	if pebbleFiles, err = os.MkdirTemp("", "stowhub-acme-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(pebbleFiles)
	_ = os.Setenv("SSL_CERT_FILE", filepath.Join(pebbleFiles, "cert.pem"))
	// With this, an S3 driver would read the roots before that file is made.
	_ = os.Unsetenv("AWS_CA_BUNDLE")
	m.Run()
}

func newAuthority(t testing.TB, dir string) authority {
	a := authority{t, dir}
	if _, err := os.Stat(a.path("cert.pem")); err != nil {
		a.issue()
	}
	return a
}

func (a authority) openssl(args string) {
	a.Helper()
	if _, err := exec.LookPath("openssl"); err != nil && os.Getenv("CI") != "true" {
		a.Skip("install OpenSSL")
	}
	cmd := exec.Command("openssl", strings.Fields(args)...)
	cmd.Dir = a.dir
	if output, err := cmd.CombinedOutput(); err != nil {
		a.Fatalf("%v: %s", err, output)
	}
}

func (a authority) issue() {
	a.openssl("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1")
}

func (a authority) path(name string) string { return filepath.Join(a.dir, name) }

func (a authority) text(name string) string {
	text, err := os.ReadFile(a.path(name))
	kit.Check(a, err)
	return string(text)
}

func trusting(rootPEM string) *http.Client {
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(rootPEM))
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}}
}

func (r *running) switchToHTTPS(host, rootPEM string) {
	r.client.CloseIdleConnections()
	_, port, _ := net.SplitHostPort(r.HTTPS.Addr().String())
	r.url, r.client = "https://"+host+":"+port, trusting(rootPEM)
}

func (r *running) speaksHTTP2() bool {
	response, err := r.client.Get(r.url + "/healthz")
	return err == nil && response.Body.Close() == nil && response.ProtoMajor == 2
}

const fromFiles = "enableHttps = 'cert_files'\nhttpsPort = 0\n[tlsCertConfig]\n"

func TestEveryFormOfCertificate(t *testing.T) {
	a := newAuthority(t, t.TempDir())
	a.openssl("pkcs8 -topk8 -in key.pem -out pkcs8.pem -passout pass:hush")
	a.openssl("ec -aes256 -in key.pem -out legacy.pem -passout pass:hush")
	a.openssl("pkcs12 -export -in cert.pem -inkey key.pem -out all.pfx -passout pass:hush")
	pair := func(key string) string { return fmt.Sprintf("certFile = %q\nkeyFile = %q\n", a.path("cert.pem"), key) }
	for name, settings := range map[string]string{
		"paths":            pair(a.path("key.pem")),
		"inline":           fmt.Sprintf("certFile = %q\nkeyFile = %q", a.text("cert.pem"), a.text("key.pem")),
		"encrypted PKCS 8": pair(a.path("pkcs8.pem")) + "keyPassphrase = 'hush'",
		"encrypted, older": pair(a.text("legacy.pem")) + "keyPassphrase = 'hush'",
		"PFX":              fmt.Sprintf("pfxFile = %q\npfxPassphrase = 'hush'", a.path("all.pfx")),
		"PFX inline":       fmt.Sprintf("pfxFile = %q\npfxPassphrase = 'hush'", base64.StdEncoding.EncodeToString([]byte(a.text("all.pfx")))),
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, fromFiles+settings)
			r.switchToHTTPS("127.0.0.1", a.text("cert.pem"))
			contains(t, r.write(202, "f", "hello").body, r.url+"/read/")
			if !r.speaksHTTP2() {
				t.Error("no HTTP/2")
			}
			if strings.Contains(settings, "hush") {
				dir := t.TempDir()
				_, err := tryStart(t, dir, fromFiles+strings.Replace(settings, "'hush'", "'wrong-hush'", 1))
				if _, statErr := os.Stat(filepath.Join(dir, "data")); err == nil || strings.Contains(err.Error(), "hush") || statErr == nil {
					t.Errorf("a wrong passphrase gave %v, and for the data folder %v", err, statErr)
				}
			}
		})
	}
}

func TestARenewedCertificateIsPickedUp(t *testing.T) {
	a := newAuthority(t, t.TempDir())
	r := start(t, fromFiles+fmt.Sprintf("certFile = %q\nkeyFile = %q", a.path("cert.pem"), a.path("key.pem")))
	old := a.text("cert.pem")
	kit.Check(t, os.WriteFile(a.path("key.pem"), []byte("half written"), 0o600))
	kit.Until(func() bool {
		if r.switchToHTTPS("127.0.0.1", old); !r.speaksHTTP2() {
			t.Fatal("the old certificate is gone")
		}
		return strings.Contains(r.logged.String(), "the last good one stays")
	})
	a.issue()
	r.switchToHTTPS("127.0.0.1", a.text("cert.pem"))
	kit.Until(r.speaksHTTP2)
}

func TestHTTP2CarriesLargeFilesAndEndsAStalledStream(t *testing.T) {
	a := newAuthority(t, t.TempDir())
	r := start(t, "stallTimeoutSeconds = 2\nargsTransport.level = 'info'\n"+fromFiles+fmt.Sprintf("certFile = %q\nkeyFile = %q", a.path("cert.pem"), a.path("key.pem")))
	r.switchToHTTPS("127.0.0.1", a.text("cert.pem"))
	large := strings.Repeat("0123456789", 1_200_000)
	r.write(202, "f", large)
	r.write(413, "f", large+large)
	if r.want(200, r.route("GET /read", "f"), "", "").body != large {
		t.Error("the file differs")
	}
	response, err := r.client.Get(r.url + "/read/" + r.key.Address() + "/f")
	kit.Check(t, err)
	defer response.Body.Close()
	kit.Until(func() bool { return strings.Contains(r.logged.String(), "by the client") })
	if _, err := io.Copy(io.Discard, response.Body); err == nil {
		t.Error("the stalled download came whole")
	}
}

func TestACME(t *testing.T) {
	a := newAuthority(t, pebbleFiles)
	port := func() string { _, port, _ := net.SplitHostPort(testservers.FreeAddress(t)); return port }
	// With one of its two challenges sent nowhere, the authority has to take the other.
	for _, challenge := range []string{"HTTP", "TLS-ALPN"} {
		t.Run(challenge, func(t *testing.T) {
			dir, httpPort, httpsPort := t.TempDir(), port(), port()
			challenged := map[string][2]string{"HTTP": {httpPort, port()}, "TLS-ALPN": {port(), httpsPort}}[challenge]
			directory, rootURL := testservers.ACME(t, a.path("cert.pem"), a.path("key.pem"), challenged[0], challenged[1])
			settings := func(directory string) string {
				return fmt.Sprintf("port = %s\nhttpsPort = %s\nenableHttps = 'acme'\nacmeConfig = {agreeTos = true, email = 'ops@example.org', servername = 'localhost', server = %q, configDir = %q}",
					httpPort, httpsPort, directory, filepath.Join(dir, "acme"))
			}
			r, err := tryStart(t, dir, settings(directory))
			kit.Check(t, err)
			r.client = trusting(a.text("cert.pem"))
			root := r.want(200, "GET "+rootURL, "", "").body
			r.switchToHTTPS("localhost", root)
			kit.Until(func() bool { return r.speaksHTTP2() || strings.Contains(r.logged.String(), "could not obtain") })
			r.write(202, "f", "hello")
			first := r.https.acme.NotAfter()
			r.shutDown()

			// A certificate that cannot be read at the start is used once it can.
			saved, err := filepath.Glob(filepath.Join(dir, "acme", "certificates", "*", "*", "*.crt"))
			kit.Check(t, err)
			kit.Check(t, errors.Join(os.Rename(saved[0], saved[0]+".away"), os.Mkdir(saved[0], 0o700)))
			r, err = tryStart(t, dir, settings(directory))
			kit.Check(t, err)
			kit.Until(func() bool { return strings.Contains(r.logged.String(), "could not read or save") })
			kit.Check(t, errors.Join(os.Remove(saved[0]), os.Rename(saved[0]+".away", saved[0])))
			r.switchToHTTPS("localhost", root)
			kit.Until(r.speaksHTTP2)
			if again := r.https.acme.NotAfter(); first.IsZero() || !again.Equal(first) {
				t.Errorf("the certificate ended at %v, and after a restart at %v", first, again)
			}
		})
	}
}

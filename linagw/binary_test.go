package linagw

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// process is the built binary, serving both fronts.
type process struct {
	server
	pid                       int
	url, tlsAddress, adminURL string
}

func buildBinary(t testing.TB) string {
	binary := filepath.Join(t.TempDir(), "stowhub")
	if output, err := exec.Command("go", "build", "-o", binary, "..").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return binary
}

func startBinary(t testing.TB, binary, config string, env []string, args ...string) process {
	cmd := exec.Command(binary, append([]string{"serve"}, args...)...)
	cmd.Dir, cmd.Env, cmd.Stderr = t.TempDir(), append(env, "TMPDIR="+t.TempDir()), os.Stderr
	kit.Check(t, os.WriteFile(filepath.Join(cmd.Dir, "config.toml"), []byte("host = '127.0.0.1'\nport = 0\n"+config), 0o600))
	stdout, err := cmd.StdoutPipe()
	kit.Check(t, err)
	kit.Check(t, cmd.Start())
	t.Cleanup(func() { kit.Check(t, errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())) })
	var banner string
	for lines := bufio.NewScanner(stdout); lines.Scan() && lines.Text() != ""; {
		banner += lines.Text() + "\n"
	}
	find := func(label string) string {
		return append(regexp.MustCompile(label+` +(\S+)`).FindStringSubmatch(banner), "", "")[1]
	}
	return process{server{TB: t, address: find("LiNa")}, cmd.Process.Pid, find("listening on"), find("LiNa, TLS"), find("Admin")}
}

func (p process) fetch(path string) string {
	response, err := http.Get(p.url + "/read/" + path)
	kit.Check(p, err)
	body, err := io.ReadAll(response.Body)
	kit.Check(p, errors.Join(err, response.Body.Close()))
	if response.StatusCode != http.StatusOK {
		return response.Status
	}
	return response.Header.Get("Content-Type") + " " + string(body)
}

func TestBuiltBinary(t *testing.T) {
	const notFound = "404 Not Found"
	binary := buildBinary(t)
	password := []string{"LINASTORE_ADVANCED_PORT=0", "LINASTORE_AUTH_REQUIRED=1", "LINASTORE_ADMIN_PASSWORD=pw"}

	t.Run("off unless asked for", func(t *testing.T) {
		kit.Equal(t, startBinary(t, binary, "", nil).address, "")
	})

	t.Run("who can read over HTTP", func(t *testing.T) {
		open := startBinary(t, binary, "", nil, "--lina", "127.0.0.1:0")
		open.dial().write("pics\x00cat.png", "meow").is(statusSuccess)
		kit.Equal(t, open.fetch("lina_pics/cat.png"), "image/png meow")
		for config, want := range map[string]string{"": notFound, "lina.publicRead = true": "image/png meow"} {
			p := startBinary(t, binary, config, password)
			p.dial().write("pics\x00cat.png", "meow").is(statusUnauthorized)
			p.dial().logIn("admin", "pw").write("pics\x00cat.png", "meow").is(statusSuccess)
			kit.Equal(t, p.fetch("lina_pics/cat.png"), want)
			kit.Equal(t, p.fetch("stowhub-state/"+tokenKeyName), notFound)
		}
	})

	t.Run("quotas, permanent files and figures hold for LiNa too", func(t *testing.T) {
		key, err := auth.GenerateKey()
		kit.Check(t, err)
		p := startBinary(t, binary, fmt.Sprintf("defaultQuota.files = 2\nadmin = {port = 0, apiKeys = ['a-key-of-some-length']}\nlina.port = 0\n"+
			"[[lina.users]]\nname = 'phone'\npasswordHash = '%s'\naddress = '%s'", cheapHash(t, "pw"), key.Address()), nil)
		app, err := client.New(p.url, client.Options{Key: key})
		kit.Check(t, err)
		_, err = app.Put(t.Context(), "kept", strings.NewReader("hello"), client.PutOptions{Permanent: true})
		kit.Check(t, err)
		phone := p.dial().logIn("phone", "pw")
		phone.write("kept", "changed").is(statusStoreFailed)
		phone.remove("kept").is(statusStoreFailed)
		phone.write("second", "x").is(statusSuccess)
		kit.Equal(t, phone.read("kept").is(statusSuccess), "hello")
		phone.write("third", "x").is(statusStoreFailed)
		used, err := app.Usage(t.Context())
		kit.Check(t, err)
		var requests int64
		for _, hour := range used.Hours {
			requests += hour.Requests
		}
		kit.Equal(t, fmt.Sprint(used.Files, used.Bytes, requests), "2 6 3")

		scrape, err := http.NewRequest(http.MethodGet, p.adminURL+"/metrics", nil)
		kit.Check(t, err)
		scrape.Header.Set("Authorization", "bearer a-key-of-some-length")
		response, err := http.DefaultClient.Do(scrape)
		kit.Check(t, err)
		figures, err := io.ReadAll(response.Body)
		kit.Check(t, errors.Join(err, response.Body.Close()))
		kit.Equal(t, strings.Contains(string(figures), `stowhub_sent_bytes_total{front="lina",operation="read"} 5`), true)
	})

	t.Run("a token from one hub works on another of the same bucket", func(t *testing.T) {
		env := append(password, "GAIA_DRIVER=minio", "STOWHUB_S3_ENDPOINT="+testservers.S3(t),
			"GAIA_S3_ACCESS_KEY_ID="+testservers.AccessKey, "GAIA_S3_SECRET_ACCESS_KEY="+testservers.SecretKey)
		first := startBinary(t, binary, "", env).dial().logIn("admin", "pw")
		first.write("f", "shared").is(statusSuccess)
		second := startBinary(t, binary, "", env).dial()
		second.token = first.token
		kit.Equal(t, second.read("f").is(statusSuccess), "shared")
	})

	t.Run("a device and a web app share files", func(t *testing.T) {
		key, err := auth.GenerateKey()
		kit.Check(t, err)
		p := startBinary(t, binary, fmt.Sprintf("lina.port = 0\n[[lina.users]]\nname = 'phone'\npasswordHash = '%s'\naddress = '%s'", cheapHash(t, "pw"), key.Address()), nil)
		app, err := client.New(p.url, client.Options{Key: key})
		kit.Check(t, err)
		phone := p.dial().logIn("phone", "pw")
		_, err = app.Put(t.Context(), "from-app", strings.NewReader("hello"), client.PutOptions{})
		kit.Check(t, err)
		kit.Equal(t, phone.read("from-app").is(statusSuccess), "hello")
		phone.write("from-phone.png", "hi").is(statusSuccess)
		kit.Equal(t, p.fetch(key.Address()+"/from-phone.png"), "image/png hi")

		rest := p.beginWrite(phone, "busy", kit.NoiseString(pastSocketBuffers, 0))
		// A reader that cannot be replayed keeps the client from retrying.
		_, err = app.Put(t.Context(), "busy", io.MultiReader(), client.PutOptions{})
		kit.Equal(t, errors.Is(err, client.ErrBusy), true)
		phone.send(rest)
		phone.receive().is(statusSuccess)
	})

	t.Run("TLS alone", func(t *testing.T) {
		certificate, trusting := testCertificate()
		key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
		kit.Check(t, err)
		file := filepath.Join(t.TempDir(), "both.pem")
		text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
		kit.Check(t, os.WriteFile(file, text, 0o600))
		p := startBinary(t, binary, fmt.Sprintf("[lina.tls]\nport = 0\ncertFile = '%s'\nkeyFile = '%[1]s'", file), password[1:])
		kit.Equal(t, p.address, "")
		p.address = p.tlsAddress
		secure := p.dial()
		secure.conn = tls.Client(secure.conn, trusting)
		secure.logIn("admin", "pw").write("f", "x").is(statusSuccess)
	})
}

// BenchmarkFiftyLargestWrites reports the server's peak resident memory. It needs Linux.
func BenchmarkFiftyLargestWrites(b *testing.B) {
	const clients, payloadBytes = 50, 64 << 20
	binary := buildBinary(b)
	for mode, env := range map[string][]string{"open": nil, "auth": {"LINASTORE_ADMIN_PASSWORD=pw"}} {
		b.Run(mode, func(b *testing.B) {
			p := startBinary(b, binary, "", env, "--lina", "127.0.0.1:0")
			author := p.dial()
			if env != nil {
				author.logIn("admin", "pw")
			}
			payload := []byte(author.payload(kit.NoiseString(payloadBytes-len(author.payload("")), 0)))
			b.SetBytes(clients * payloadBytes)
			for b.Loop() {
				var senders sync.WaitGroup
				peers := make([]*peer, clients)
				for i := range peers {
					peers[i] = p.dial()
					senders.Go(func() {
						name := fmt.Append(nil, i)
						_, headerErr := peers[i].conn.Write(encodeHeader(opWrite, name, payloadBytes, extendChecksum(startChecksum(name, payloadBytes), payload)))
						_, err := peers[i].conn.Write(payload)
						kit.Equal(b, errors.Join(headerErr, err), nil)
					})
				}
				senders.Wait()
				for _, peer := range peers {
					peer.receive().is(statusSuccess)
				}
			}
			status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
			kit.Check(b, err)
			_, line, _ := strings.Cut(string(status), "VmHWM:")
			var peakKiB float64
			_, err = fmt.Sscan(line, &peakKiB)
			kit.Check(b, err)
			b.ReportMetric(peakKiB*1024/1e6, "peak-MB")
		})
	}
}

// Package testservers starts, for tests, the real servers that a hub talks to, on loopback.
package testservers

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

// The credentials that the servers take. The Azure key is base64.
const (
	AccessKey    = "test-access-key"
	SecretKey    = "test-secret-key"
	AzureAccount = "account"
	AzureKey     = "dGVzdC1hY2NvdW50LWtleQ=="
)

// installed returns the path of a part in the repository, or ends the test without it.
func installed(t testing.TB, name string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", name)
	if _, err := os.Stat(path); err != nil {
		lacks(t, name, "run 'make test-servers'")
	}
	return path
}

// lacks skips the test, except in CI, where nothing may go untested.
func lacks(t testing.TB, name, remedy string) {
	t.Helper()
	end := t.Skipf
	if os.Getenv("CI") == "true" {
		end = t.Fatalf
	}
	end("%s is missing: %s", name, remedy)
}

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// start runs a server until the test ends, and returns once it listens on address.
func start(t testing.TB, address string, cmd *exec.Cmd) {
	t.Helper()
	cmd.Dir = t.TempDir()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() { _ = cmd.Wait(); close(exited) }()
	t.Cleanup(func() { _ = cmd.Process.Kill(); <-exited })
	for {
		if conn, err := net.Dial("tcp", address); err == nil {
			_ = conn.Close()
			return
		}
		select {
		case <-exited:
			output, _ := os.ReadFile(log.Name())
			t.Fatalf("%s ended: %s", cmd.Path, output)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// S3 starts versitygw on an empty folder, and returns its URL. Flags go before the backend's name.
func S3(t testing.TB, flags ...string) string {
	t.Helper()
	return versityGW(t, append(flags, "posix", ".")...)
}

// S3OverAzure starts versitygw in front of Azurite. Unlike a folder, that holds any key.
func S3OverAzure(t testing.TB, azureURL string) string {
	t.Helper()
	return versityGW(t, "azure", "--url", azureURL, "--account", AzureAccount, "--access-key", AzureKey)
}

func versityGW(t testing.TB, args ...string) string {
	t.Helper()
	address := FreeAddress(t)
	start(t, address, exec.Command(installed(t, "bin/versitygw"),
		append([]string{"--port", address, "--access", AccessKey, "--secret", SecretKey, "--quiet", "--keep-alive"}, args...)...))
	return "http://" + address
}

// Azure starts Azurite, in memory, and returns the account's URL.
func Azure(t testing.TB) string {
	t.Helper()
	address := FreeAddress(t)
	host, port, _ := net.SplitHostPort(address)
	cmd := exec.Command("node", installed(t, "e2e/node_modules/azurite/dist/src/blob/main.js"), "--blobHost", host, "--blobPort", port,
		"--disableTelemetry", "--inMemoryPersistence", "--skipApiVersionCheck", "--silent")
	cmd.Env = append(os.Environ(), "AZURITE_ACCOUNTS="+AzureAccount+":"+AzureKey)
	start(t, address, cmd)
	return "http://" + address + "/" + AzureAccount
}

// ACME starts Pebble, which sends its challenges for "localhost" to these ports. It serves with
// the certificate in the PEM files, and returns the URLs of its directory and of its root.
func ACME(t testing.TB, certFile, keyFile, httpPort, tlsPort string) (directory, root string) {
	t.Helper()
	address, management, config := FreeAddress(t), FreeAddress(t), filepath.Join(t.TempDir(), "pebble.json")
	settings := fmt.Appendf(nil, `{"pebble": {"listenAddress": %q, "managementListenAddress": %q, "certificate": %q, "privateKey": %q, "httpPort": %s, "tlsPort": %s}}`,
		address, management, certFile, keyFile, httpPort, tlsPort)
	if err := os.WriteFile(config, settings, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(installed(t, "bin/pebble"), "-config", config)
	cmd.Env = []string{"PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0"}
	start(t, address, cmd)
	return "https://" + address + "/dir", "https://" + management + "/roots/0"
}

// Program returns the path of a program that a Debian package installs, or ends the test without it.
func Program(t testing.TB, name, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		lacks(t, name, "on Debian, run 'apt-get install "+debianPackage+"'")
	}
	return path
}

package testservers

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// nginxConfig is one process, which a kill ends, with all its files in its own folder.
const nginxConfig = `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
	access_log off;
	client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
	proxy_cache_path cache keys_zone=cache:1m;
	server { listen %s; %s }
}`

// Nginx starts nginx with these directives in its server block, and returns its URL. They may use
// the cache zone "cache".
func Nginx(t testing.TB, directives string) string {
	t.Helper()
	binary, err := exec.LookPath("nginx")
	if err != nil {
		// Only root has this folder in its PATH.
		if binary, err = exec.LookPath("/usr/sbin/nginx"); err != nil {
			lacks(t, "nginx", "on Debian, run 'apt-get install nginx-light'")
		}
	}
	address, dir := FreeAddress(t), t.TempDir()
	config := filepath.Join(dir, "nginx.conf")
	if err := os.WriteFile(config, fmt.Appendf(nil, nginxConfig, address, directives), 0o600); err != nil {
		t.Fatal(err)
	}
	start(t, address, exec.Command(binary, "-e", "stderr", "-p", dir, "-c", config))
	return "http://" + address
}

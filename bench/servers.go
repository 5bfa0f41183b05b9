//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/auth"
)

const challenge = `["gaiahub","0","gaia-0","blockstack_storage_please_sign"]`

// trial is one workload's folder and servers.
type trial struct {
	*bench
	ctx     context.Context
	dir     string
	started []*exec.Cmd
}

func (t *trial) start(cmd *exec.Cmd) error {
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return err
	}
	t.started = append(t.started, cmd)
	return nil
}

func (t *trial) end() error {
	var err error
	for _, cmd := range t.started {
		err = errors.Join(err, stop(cmd))
	}
	err = errors.Join(err, os.RemoveAll(t.dir))
	syscall.Sync()
	return err
}

func stop(cmd *exec.Cmd) error {
	if cmd.ProcessState != nil {
		return nil
	}
	return errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())
}

// hub is a running stowhub, with a key's bucket on it.
type hub struct {
	site
	adminURL  string
	binary    string
	serveArgs []string
	key       *auth.PrivateKey
	cmd       *exec.Cmd
	// startup is the time from starting the process to its banner.
	startup time.Duration
}

// startHub serves a new store with a JSON config.
func (t *trial) startHub(config string) (*hub, error) { return t.startBinary(t.binary, config) }

func (t *trial) startBinary(binary, config string, serveArgs ...string) (*hub, error) {
	dir, err := os.MkdirTemp(t.dir, "hub-")
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(dir, "config.json"), []byte(config), 0o600); err != nil {
		return nil, err
	}
	h := &hub{serveArgs: serveArgs}
	if h.binary, err = filepath.Abs(binary); err != nil {
		return nil, err
	}
	if h.key, err = auth.GenerateKey(); err != nil {
		return nil, err
	}
	return h, t.launch(h, dir)
}

func (t *trial) restart(h *hub) error {
	if err := stop(h.cmd); err != nil {
		return err
	}
	return t.launch(h, h.cmd.Dir)
}

func (t *trial) launch(h *hub, dir string) error {
	h.cmd = exec.Command(h.binary, append([]string{"serve"}, h.serveArgs...)...)
	h.cmd.Dir, h.cmd.Env = dir, []string{"STOWHUB_HOST=127.0.0.1", "GAIA_PORT=0"}
	stdout, err := h.cmd.StdoutPipe()
	if err != nil {
		return err
	}
	begun := time.Now()
	if err := t.start(h.cmd); err != nil {
		return err
	}
	lines := bufio.NewReader(stdout)
	banner, err := lines.ReadString('\n')
	if err != nil {
		return fmt.Errorf("the hub did not start: %w", err)
	}
	h.startup = time.Since(begun)
	for line := banner; strings.TrimSpace(line) != ""; line, _ = lines.ReadString('\n') {
		if label, url, _ := strings.Cut(strings.TrimSpace(line), " "); label == "Admin" {
			h.adminURL = strings.TrimSpace(url)
		}
	}
	_, address, _ := strings.Cut(strings.TrimSpace(banner), "http://")
	h.site, err = hubSite(address, h.key)
	return err
}

func hubSite(address string, key *auth.PrivateKey) (site, error) {
	token, err := key.SignToken(auth.TokenOptions{Challenge: challenge})
	bucket := key.Address() + "/"
	return site{address, "POST", "/store/" + bucket, "/read/" + bucket, token}, err
}

var peakMemory = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakMegabytes is the most memory that the process has had resident.
func peakMegabytes(cmd *exec.Cmd) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
	match := peakMemory.FindSubmatch(status)
	if match == nil {
		return 0, fmt.Errorf("no memory figure for the process: %w", err)
	}
	kilobytes, err := strconv.ParseFloat(string(match[1]), 64)
	return kilobytes * 1024 / 1e6, err
}

// peakUntilExit polls, since the figure from wait would include this program's own memory.
func peakUntilExit(cmd *exec.Cmd) (peak float64) {
	for now, err := peakMegabytes(cmd); err == nil; now, err = peakMegabytes(cmd) {
		peak = now
		time.Sleep(pollInterval)
	}
	return peak
}

// nginxConfig is Debian's default less its access log, with DAV and no cap on a connection's requests.
const nginxConfig = `%s daemon off; worker_processes auto; pid nginx.pid; error_log stderr;
events { worker_connections 4096; }
http {
	sendfile on; tcp_nopush on; access_log off; keepalive_requests 1000000000;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server {
		listen %s reuseport;
		location /files/ { root .; dav_methods PUT; client_max_body_size 0; }
	}
}`

func freeAddress() (string, error) {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return probe.Addr().String(), probe.Close()
}

func (t *trial) startNginx() (site, error) {
	address, err := freeAddress()
	if err != nil {
		return site{}, err
	}
	user := ""
	if os.Geteuid() == 0 {
		// Workers would otherwise run as a user who cannot enter the folder.
		user = "user root;"
	}
	config := filepath.Join(t.dir, "nginx.conf")
	if err := errors.Join(os.Mkdir(filepath.Join(t.dir, "files"), 0o700),
		os.WriteFile(config, fmt.Appendf(nil, nginxConfig, user, address), 0o600)); err != nil {
		return site{}, err
	}
	binary, err := exec.LookPath("nginx")
	if err != nil {
		binary = "/usr/sbin/nginx"
	}
	if err := t.start(exec.Command(binary, "-p", t.dir, "-c", config, "-e", "stderr")); err != nil {
		return site{}, fmt.Errorf("%w; on Debian: apt-get install nginx-light", err)
	}
	// nginx ignores the token, but is sent as many bytes as the hub.
	return site{address, "PUT", "/files/", "/files/", strings.Repeat("t", 420)}, awaitListener(address)
}

func awaitListener(address string) error {
	for range 400 {
		if conn, err := net.Dial("tcp", address); err == nil {
			return conn.Close()
		}
		time.Sleep(50 * time.Millisecond)
	}
	return errors.New("nothing listens on " + address)
}

//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/stowhub/stowhub/client"
)

const (
	mountedBytes = 1 << 30
	readTarget   = 0.5
	// allowByProgram makes each request pay for finding its process.
	allowByProgram = `rule = [{paths = ["/**"], programs = ["/**"], allow = ["read", "list"]}]`
)

// mount returns the folder, and the variables of a client of the same bucket.
func (t *trial) mount(h *hub, hubURL string) (dir string, env []string, err error) {
	dir, keyFile, rules := filepath.Join(t.dir, "mnt"), filepath.Join(t.dir, "key"), filepath.Join(t.dir, "rules.toml")
	if err := errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(keyFile, []byte(h.key.Hex()), 0o600), os.WriteFile(rules, []byte(allowByProgram), 0o600)); err != nil {
		return "", nil, err
	}
	cmd := exec.Command(h.cmd.Path, "mount", "--rules", rules, dir)
	cmd.Env = []string{"STOWHUB_URL=" + hubURL, "STOWHUB_KEY_FILE=" + keyFile, "PATH=" + os.Getenv("PATH")}
	if err := t.start(cmd); err != nil {
		return "", nil, err
	}
	for range 1000 {
		if exec.CommandContext(t.ctx, "mountpoint", "-q", dir).Run() == nil {
			return dir, cmd.Env, nil
		}
		time.Sleep(100 * time.Millisecond)
	}
	return "", nil, errors.New("the mount did not start; on Debian: apt-get install fuse3")
}

// timeOf runs a command, whose output goes to stdout or, if that is nil, to /dev/null.
func (t *trial) timeOf(env []string, stdout io.Writer, program string, args ...string) (finished, error) {
	cmd := exec.CommandContext(t.ctx, program, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = env, stdout, os.Stderr
	begun := time.Now()
	err := cmd.Run()
	return finished{seconds: time.Since(begun).Seconds()}, err
}

func mountedRead(t *trial) error {
	h, err := t.startHub(`{"maxFileUploadSize": 2000}`)
	if err != nil {
		return err
	}
	owner, err := client.New("http://"+h.address, client.Options{Key: h.key})
	if err != nil {
		return err
	}
	if _, err := owner.Put(t.ctx, "film", io.LimitReader(rand.NewChaCha8([32]byte{}), mountedBytes), client.PutOptions{}); err != nil {
		return err
	}
	dir, env, err := t.mount(h, "http://"+h.address)
	if err != nil {
		return err
	}
	var cats, gets []finished
	for range t.rounds {
		cat, catErr := t.timeOf(nil, nil, "cat", filepath.Join(dir, "film"))
		get, err := t.timeOf(env, nil, h.cmd.Path, "get", "film", "-")
		if err := errors.Join(catErr, err); err != nil {
			return err
		}
		cats, gets = append(cats, cat), append(gets, get)
	}
	cat, get := mountedBytes/1e6/middle(cats).seconds, mountedBytes/1e6/middle(gets).seconds
	t.report.copies = append(t.report.copies, fmt.Sprintf("| `cat` of 1 GiB in a mount | %.0f MB/s; `stowhub get` %.0f MB/s; ratio %.2f | %v%s |\n",
		cat, get, cat/get, readTarget, missed(cat/get < readTarget)))
	return nil
}

func mountedListing(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	if err := t.fill(fewFiles, small, h.site); err != nil {
		return err
	}
	var requests atomic.Int64
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: h.address})
	counter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		// The proxy may still be reading the request when the reply begins.
		_ = http.NewResponseController(w).EnableFullDuplex()
		proxy.ServeHTTP(w, r)
	}))
	defer counter.Close()
	dir, _, err := t.mount(h, counter.URL)
	if err != nil {
		return err
	}
	var output bytes.Buffer
	ls, err := t.timeOf(nil, &output, "ls", "-l", dir)
	if err != nil {
		return err
	}
	t.report.copies = append(t.report.copies, fmt.Sprintf("| `ls -l` of %d files in a mount | %.1f s; %d requests, with those of mounting | no request for each file%s |\n",
		bytes.Count(output.Bytes(), []byte("\n-")), ls.seconds, requests.Load(), missed(requests.Load() >= fewFiles/10)))
	return nil
}

func mountedManyFiles(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	if err := t.fill(int64(t.manyFiles), small, h.site); err != nil {
		return err
	}
	dir, _, err := t.mount(h, "http://"+h.address)
	if err != nil {
		return err
	}
	mount := t.started[len(t.started)-1]
	ls, lsErr := t.timeOf(nil, nil, "ls", "-f", dir)
	peak, err := peakMegabytes(mount)
	t.report.copies = append(t.report.copies, fmt.Sprintf("| `ls -f` of %d files in a mount | %.1f s; the mount peaks at %.0f MB | |\n", t.manyFiles, ls.seconds, peak))
	return errors.Join(lsErr, err)
}

//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const (
	mirrorWritesPerSecond = 1000
	mirrorLagTarget       = time.Second
	pollInterval          = 10 * time.Millisecond
	adminKey              = "a-key-for-the-benchmark"
	// flatMemory is the most that ten times the files may multiply a migration's memory by.
	flatMemory = 1.25
)

// paced sends the nth write n ticks after the start.
func paced(newRequester func() requester, tick time.Duration) func() requester {
	start := time.Now()
	return func() requester {
		send := newRequester()
		return func(w io.Writer, n int64) error {
			time.Sleep(time.Until(start.Add(time.Duration(n) * tick)))
			return send(w, n)
		}
	}
}

func (t *trial) mirrorStatus(admin string) (mirror.Status, error) {
	request, err := http.NewRequestWithContext(t.ctx, http.MethodGet, "http://"+admin+"/v1/admin/mirrors", nil)
	if err != nil {
		return mirror.Status{}, err
	}
	request.Header.Set("Authorization", "bearer "+adminKey)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return mirror.Status{}, err
	}
	defer reply.Body.Close()
	var statuses [1]mirror.Status
	err = json.NewDecoder(reply.Body).Decode(&statuses)
	return statuses[0], err
}

// timeChanges polls until count changes are on the mirror, and returns how long each was seen waiting.
func (t *trial) timeChanges(admin string, count int) (lags []time.Duration, err error) {
	var seenAt []time.Time
	for previous := time.Now(); len(lags) < count; time.Sleep(pollInterval) {
		asked := time.Now()
		status, err := t.mirrorStatus(admin)
		if err != nil || (status.Position > 0 && !status.InSync()) {
			return nil, errors.Join(fmt.Errorf("the mirror stands at %+v", status), err)
		}
		// A change that is new came after the previous poll, so this errs on the long side.
		for uint64(len(seenAt)) < status.Position+status.Pending {
			seenAt = append(seenAt, previous)
		}
		for uint64(len(lags)) < status.Position {
			lags = append(lags, time.Since(seenAt[len(lags)]))
		}
		previous = asked
	}
	return lags, nil
}

func mirrorLag(t *trial) error {
	admin, err := freeAddress()
	if err != nil {
		return err
	}
	_, port, _ := net.SplitHostPort(admin)
	h, err := t.startHub(fmt.Sprintf(`{"admin": {"port": %s, "apiKeys": [%q]}, "mirrors": [{"diskSettings": {"storageRootDirectory": "second"}}]}`, port, adminKey))
	if err != nil {
		return err
	}
	time.Sleep(time.Second)
	count := int(t.duration.Seconds()*mirrorWritesPerSecond) * t.rounds
	var writes sample
	written := make(chan error, 1)
	go func() {
		var err error
		writes, err = load(t.ctx, h.address, smallClients, limit{count: int64(count)}, paced(h.writes(0, small), time.Second/mirrorWritesPerSecond))
		if written <- err; err != nil {
			_ = h.cmd.Process.Kill()
		}
	}()
	lags, err := t.timeChanges(admin, count)
	if err := errors.Join(err, <-written); err != nil {
		return err
	}
	slices.Sort(lags)
	p99 := lags[len(lags)*99/100]
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Lag of a mirror on a second folder, at %.0f writes/s | median %d ms, p99 %d ms | p99 under %s%s |\n",
		writes.perSecond, lags[len(lags)/2].Milliseconds(), p99.Milliseconds(), mirrorLagTarget, missed(p99 >= mirrorLagTarget)))
	return nil
}

// migrate copies a stopped hub's folder to a new one, and returns the peak memory and the rate.
func (t *trial) migrate(h *hub, files int64) (peak, perSecond float64, err error) {
	target := filepath.Join(t.dir, "migrated")
	cmd := exec.CommandContext(t.ctx, h.cmd.Path, "migrate", "--json", "--from", filepath.Join(h.cmd.Dir, "stowhub-data"), "--to", target)
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return 0, 0, err
	}
	begun := time.Now()
	if err := t.start(cmd); err != nil {
		return 0, 0, err
	}
	peak = peakUntilExit(cmd)
	perSecond = float64(files) / time.Since(begun).Seconds()
	var totals transfer.Totals
	if err = errors.Join(json.NewDecoder(stdout).Decode(&totals), cmd.Wait(), os.RemoveAll(target)); err == nil && totals.Copied != files {
		err = fmt.Errorf("%d files were copied, not %d", totals.Copied, files)
	}
	return peak, perSecond, err
}

func migrationMemory(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	var stored int64
	var firstPeak float64
	for _, files := range []int64{int64(t.manyFiles) / 10, int64(t.manyFiles)} {
		if err := t.restart(h); err != nil {
			return err
		}
		_, err := load(t.ctx, h.address, smallClients, limit{count: files - stored}, h.writes(stored, small))
		if err := errors.Join(err, stop(h.cmd)); err != nil {
			return err
		}
		peak, perSecond, err := t.migrate(h, files)
		if err != nil {
			return err
		}
		verdict := ""
		if stored = files; firstPeak == 0 {
			firstPeak = peak
		} else {
			verdict = fmt.Sprintf("at most %v times the memory%s", flatMemory, missed(peak > flatMemory*firstPeak))
		}
		t.report.copies = append(t.report.copies, fmt.Sprintf("| Migration of %d files between folders | %.0f MB, %.0f files/s | %s |\n", files, peak, perSecond, verdict))
	}
	return nil
}

//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const rebuildTarget = time.Minute

// rebuild starts a large store after a kill, and then without its index.
func rebuild(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	count, data := int64(t.manyFiles), filepath.Join(h.cmd.Dir, "stowhub-data")
	if err := t.fill(count, small, h.site); err != nil {
		return err
	}
	if err := t.timeCommand(fmt.Sprintf("Checkpoint of %d files", count), h, "checkpoint", filepath.Join(t.dir, "checkpoint")); err != nil {
		return err
	}
	_ = h.cmd.Process.Kill()
	_ = h.cmd.Wait() // it reports the kill
	if err := t.noteStart(fmt.Sprintf("Start after a kill, %d files", count), h, 0); err != nil {
		return err
	}
	if err := errors.Join(stop(h.cmd), t.timeCommand(fmt.Sprintf("Check of %d files", count), h, "check"), os.RemoveAll(filepath.Join(data, "index"))); err != nil {
		return err
	}
	return t.noteStart(fmt.Sprintf("Start without an index, %d files", count), h, rebuildTarget)
}

// noteStart times the start of a hub that is not running, and then reads from all over its store.
func (t *trial) noteStart(work string, h *hub, target time.Duration) error {
	if err := t.launch(h, h.cmd.Dir); err != nil {
		return err
	}
	peak, err := peakMegabytes(h.cmd)
	verdict := ""
	if target > 0 {
		verdict = fmt.Sprintf("%.0f s, %d MB%s", target.Seconds(), busyMegabytes, missed(h.startup > target || peak > busyMegabytes))
	}
	t.report.copies = append(t.report.copies, fmt.Sprintf("| %s | %.2f s, %.0f MB | %s |\n", work, h.startup.Seconds(), peak, verdict))
	_, readErr := load(t.ctx, h.address, smallClients, limit{count: fewFiles}, h.reads(int64(t.manyFiles)))
	return errors.Join(err, readErr)
}

func (t *trial) timeCommand(work string, h *hub, args ...string) error {
	cmd := exec.Command(h.binary, args...)
	cmd.Dir = h.cmd.Dir
	begun := time.Now()
	if err := t.start(cmd); err != nil {
		return err
	}
	peak := peakUntilExit(cmd)
	t.report.copies = append(t.report.copies, fmt.Sprintf("| %s | %.1f s, %.0f MB | |\n", work, time.Since(begun).Seconds(), peak))
	return cmd.Wait()
}

// besideEarlier compares the hub with the binary that -earlier names, and upgrades a store of that.
func besideEarlier(t *trial) error {
	if t.earlier == "" {
		return nil
	}
	h, err := t.startHub(defaults)
	earlier, earlierErr := t.startBinary(t.earlier, defaults)
	if err := errors.Join(err, earlierErr); err != nil {
		return err
	}
	const baseline = "the earlier binary"
	if err := t.compare(row{"1 KiB durable write", baseline, 1}, t.writing(h.site, smallClients, small), t.writing(earlier.site, smallClients, small)); err != nil {
		return err
	}
	if err := t.compare(row{"1 KiB durable write, one connection", baseline, 0}, t.writing(h.site, 1, small), t.writing(earlier.site, 1, small)); err != nil {
		return err
	}
	count := int64(t.manyFiles)
	if err := t.fill(count, small, h.site, earlier.site); err != nil {
		return err
	}
	err = t.compare(row{fmt.Sprintf("1 KiB read, %d files", count), baseline, 0}, t.reading(h.site, smallClients, count), t.reading(earlier.site, smallClients, count))
	if err := errors.Join(err, stop(h.cmd), stop(earlier.cmd)); err != nil {
		return err
	}
	earlier.binary = h.binary
	return t.noteStart("First start on the earlier binary's store", earlier, 0)
}

//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/client"
)

const (
	manyVersions = 10_000
	// rollbackTarget is for rolledBackFiles.
	rolledBackFiles, rollbackTarget = 100_000, 30 * time.Second
)

func oldVersions(t *trial) error {
	return errors.Join(overwritesWithVersions(t), readsWithVersions(t), timeRollback(t))
}

func (t *trial) startHubWithVersions() (*hub, error) {
	return t.startHub(strings.Replace(defaults, "{", `{"versions": {"keepDays": 30}, `, 1))
}

// overwrites gives new contents to count files in turn. Each connection has files of its own,
// since two writes at once to one name are refused.
func (s site) overwrites(count int64, connections int) func() requester {
	connection := int64(-1)
	return func() requester {
		connection++
		send, first, turn := s.writes(0, small)(), connection, int64(0)
		return func(w io.Writer, _ int64) error {
			turn++
			return send(&stamped{w, rand.Uint64()}, first+int64(connections)*(turn%(count/int64(connections))))
		}
	}
}

// stamped ends a request's body with a number, so that no overwrite is deduplicated.
type stamped struct {
	io.Writer
	stamp uint64
}

func (s *stamped) Write(request []byte) (int, error) {
	binary.BigEndian.PutUint64(request[len(request)-8:], s.stamp)
	return s.Writer.Write(request)
}

func overwritesWithVersions(t *trial) error {
	on, onErr := t.startHubWithVersions()
	off, err := t.startHub(defaults)
	if err := errors.Join(onErr, err); err != nil {
		return err
	}
	files := int64(max(min(fewFiles, t.manyFiles), smallClients))
	if err := t.fill(files, small, on.site, off.site); err != nil {
		return err
	}
	overwriting := func(h *hub) side {
		return func(int) (sample, error) {
			return load(t.ctx, h.address, smallClients, t.timed(), h.overwrites(files, smallClients))
		}
	}
	err = t.compare(row{"1 KiB durable overwrite, versions on", "versions off", 0.85}, overwriting(on), overwriting(off))
	return errors.Join(err, stop(on.cmd), stop(off.cmd))
}

func readsWithVersions(t *trial) error {
	many, manyErr := t.startHubWithVersions()
	none, err := t.startHubWithVersions()
	if err := errors.Join(manyErr, err); err != nil {
		return err
	}
	count := int64(min(manyVersions, t.manyFiles))
	if err := t.fill(1, small, many.site, none.site); err != nil {
		return err
	}
	if _, err := load(t.ctx, many.address, 1, limit{count: count}, many.overwrites(1, 1)); err != nil {
		return err
	}
	err = t.compare(row{fmt.Sprintf("1 KiB read of a name with %d versions", count), "a name with none", 0},
		t.reading(many.site, smallClients, 1), t.reading(none.site, smallClients, 1))
	return errors.Join(err, stop(many.cmd), stop(none.cmd))
}

// timeRollback makes the two passes of the command: the plan, and the changes.
func timeRollback(t *trial) error {
	h, err := t.startHubWithVersions()
	if err != nil {
		return err
	}
	files := min(rolledBackFiles, t.manyFiles)
	if err := t.fill(int64(files), small, h.site); err != nil {
		return err
	}
	before := time.Now()
	if err := t.fill(int64(files), small, h.site); err != nil {
		return err
	}
	owner, err := client.New("http://"+h.address, client.Options{Key: h.key})
	if err != nil {
		return err
	}
	begun := time.Now()
	for _, dryRun := range []bool{true, false} {
		done, err := owner.Rollback(t.ctx, client.RollbackOptions{To: before, DryRun: dryRun})
		reverted := slices.DeleteFunc(done.Changes, func(c client.RollbackChange) bool { return c.Action != "revert" || c.Error != "" })
		if err != nil || len(reverted) != files {
			return errors.Join(err, fmt.Errorf("%d files were reverted, not %d", len(reverted), files))
		}
	}
	took, target := time.Since(begun), rollbackTarget*time.Duration(files)/rolledBackFiles
	t.report.copies = append(t.report.copies, fmt.Sprintf("| Rollback of %d overwritten files | %.1f s | under %s%s |\n", files, took.Seconds(), target, missed(took >= target)))
	return nil
}

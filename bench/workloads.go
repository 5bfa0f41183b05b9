//go:build linux

package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"

	"github.com/stowhub/stowhub/auth"
)

const (
	small, large, huge = 1 << 10, 1 << 20, 16 << 20

	// Connections for each size.
	smallClients, largeClients, hugeClients = 32, 8, 1

	fewFiles, largeFiles = 10_000, 200

	idleMegabytes, busyMegabytes = 40, 256

	// defaults has on what production would: metrics, JSON logs, and rate limits too high to refuse.
	defaults = `{"admin": {"port": 0, "apiKeys": ["` + adminKey + `"]}, "argsTransport": {"json": true},
		"rateLimit": {"perIp": 1e6, "perAddress": 1e6}}`
)

func (t *trial) timed() limit { return limit{duration: t.duration} }

func (t *trial) fill(count int64, size int, sites ...site) error {
	for _, s := range sites {
		if _, err := load(t.ctx, s.address, smallClients, limit{count: count}, s.writes(0, size)); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) reading(s site, connections int, files int64) side {
	return func(int) (sample, error) { return load(t.ctx, s.address, connections, t.timed(), s.reads(files)) }
}

// newNames returns the number of a round's first file, far past those of fill and of other rounds.
func newNames(round int) int64 { return int64(round+1) << 40 }

func (t *trial) writing(s site, connections, size int) side {
	return func(round int) (sample, error) {
		return load(t.ctx, s.address, connections, t.timed(), s.writes(newNames(round), size))
	}
}

func (t *trial) startBoth() (*hub, site, error) {
	h, hubErr := t.startHub(defaults)
	nginx, err := t.startNginx()
	return h, nginx, errors.Join(hubErr, err)
}

func smallReads(t *trial) error {
	h, nginx, err := t.startBoth()
	if err != nil {
		return err
	}
	time.Sleep(time.Second)
	if err := errors.Join(t.noteMemory("Idle", h, idleMegabytes), t.fill(fewFiles, small, h.site, nginx)); err != nil {
		return err
	}
	bare, err := t.startLayer(0, h.site)
	if err != nil {
		return err
	}
	ours := t.reading(h.site, smallClients, fewFiles)
	return errors.Join(
		t.compare(row{"1 KiB read", "nginx", 0.95}, ours, t.reading(nginx, smallClients, fewFiles)),
		t.compare(row{"1 KiB read", layers[0], 0}, ours, t.reading(bare.site, smallClients, fewFiles)),
		t.noteMemory("1 KiB reads", h, busyMegabytes))
}

func smallWrites(t *trial) error {
	h, nginx, err := t.startBoth()
	if err != nil {
		return err
	}
	return errors.Join(
		t.compare(row{"1 KiB durable write", "nginx, unsynced", 0.8}, t.writing(h.site, smallClients, small), t.writing(nginx, smallClients, small)),
		t.noteMemory("1 KiB writes", h, busyMegabytes))
}

func largeReads(t *trial) error {
	h, nginx, err := t.startBoth()
	if err != nil {
		return err
	}
	if err := t.fill(largeFiles, large, h.site, nginx); err != nil {
		return err
	}
	return errors.Join(
		t.compare(row{"1 MiB read", "nginx", 1}, t.reading(h.site, largeClients, largeFiles), t.reading(nginx, largeClients, largeFiles)),
		t.noteMemory("1 MiB writes and reads", h, busyMegabytes))
}

func largeWrites(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	// A count bounds the disk space that a fast machine takes.
	until, data := limit{t.duration, 64}, noise(huge)
	ours := func(round int) (sample, error) {
		return load(t.ctx, h.address, hugeClients, until, h.writes(newNames(round), huge))
	}
	plainFiles := func(round int) (sample, error) {
		return measure(t.ctx, []worker{func(n int64) error {
			file, err := os.Create(filepath.Join(t.dir, fmt.Sprint(newNames(round)+n)))
			if err != nil {
				return err
			}
			_, err = file.Write(data)
			return errors.Join(err, file.Sync(), file.Close())
		}}, until)
	}
	return errors.Join(
		t.compare(row{"16 MiB durable write", "write and sync of a file", 0.75}, ours, plainFiles),
		t.noteMemory("16 MiB writes", h, busyMegabytes))
}

func newTokens(t *trial) error {
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	keys := make([]*auth.PrivateKey, 1000)
	for i := range keys {
		if keys[i], err = auth.GenerateKey(); err != nil {
			return err
		}
	}
	ours := func(round int) (sample, error) {
		authors := make([]site, 20_000)
		for i := range authors {
			if authors[i], err = hubSite(h.address, keys[i%len(keys)]); err != nil {
				return sample{}, err
			}
		}
		return load(t.ctx, h.address, smallClients, limit{t.duration, int64(len(authors))},
			h.writesAs(newNames(round), small, func(n int64) site { return authors[n] }))
	}
	return errors.Join(
		t.compare(row{"1 KiB write with a new token", "bare signature checks", 0.6}, ours, t.checkingSignatures),
		t.noteMemory("New tokens", h, busyMegabytes))
}

// checkingSignatures verifies parsed signatures of ready digests on every core.
func (t *trial) checkingSignatures(int) (sample, error) {
	checks := make([]func() bool, 256)
	for i := range checks {
		key, err := secp256k1.GeneratePrivateKey()
		if err != nil {
			return sample{}, err
		}
		digest := sha256.Sum256(noise(64))
		signature, public := ecdsa.Sign(key, digest[:]), key.PubKey()
		checks[i] = func() bool { return signature.Verify(digest[:], public) }
	}
	workers := make([]worker, runtime.NumCPU())
	for i := range workers {
		workers[i] = func(n int64) error {
			if !checks[n%int64(len(checks))]() {
				return errors.New("a good signature was refused")
			}
			return nil
		}
	}
	return measure(t.ctx, workers, t.timed())
}

func manyFiles(t *trial) error {
	many, manyErr := t.startHub(defaults)
	few, err := t.startHub(defaults)
	if err := errors.Join(manyErr, err); err != nil {
		return err
	}
	count := int64(t.manyFiles)
	if err := errors.Join(t.fill(count, small, many.site), t.fill(fewFiles, small, few.site)); err != nil {
		return err
	}
	against := func(work string, target float64) row { return againstFew(work, count, target) }
	return errors.Join(
		t.compare(against("1 KiB read", 0.7), t.reading(many.site, smallClients, count), t.reading(few.site, smallClients, fewFiles)),
		t.compare(against("List page", 0.5), t.listing(many), t.listing(few)),
		t.compare(against("1 KiB durable write", 0.6), t.writing(many.site, smallClients, small), t.writingToFew),
		t.noteMemory(fmt.Sprintf("Writing and reading %d files", count), many, busyMegabytes),
		t.compare(against("Start-up", 0.5), t.starting(many), t.starting(few)))
}

// writingToFew begins each round with a new store, since writing grows one.
func (t *trial) writingToFew(round int) (sample, error) {
	h, err := t.startHub(defaults)
	if err == nil {
		err = t.fill(fewFiles, small, h.site)
	}
	if err != nil {
		return sample{}, err
	}
	s, err := t.writing(h.site, smallClients, small)(round)
	return s, errors.Join(err, stop(h.cmd))
}

func manyConnections(t *trial) error {
	const connections = 1000
	h, err := t.startHub(defaults)
	if err != nil {
		return err
	}
	if err := t.fill(largeFiles, large, h.site); err != nil {
		return err
	}
	for round, run := range []side{
		t.writing(h.site, connections, small), t.writing(h.site, connections, large/4), t.reading(h.site, connections, largeFiles),
	} {
		if _, err := run(round); err != nil {
			return err
		}
	}
	return t.noteMemory("1000 connections: 1 KiB and 256 KiB writes, 1 MiB reads", h, busyMegabytes)
}

func longUpload(t *trial) error {
	h, err := t.startHub(`{"maxFileUploadSize": 1000000}`)
	if err != nil {
		return err
	}
	if _, err := load(t.ctx, h.address, 1, limit{count: 1}, h.stream(t.uploadBytes)); err != nil {
		return err
	}
	return t.noteMemory(fmt.Sprintf("One upload of %.1f GiB", float64(t.uploadBytes)/(1<<30)), h, busyMegabytes)
}

// Package backup keeps sealed snapshots of folders and disk images in a bucket of any Gaia hub.
// docs/reference/backup-format.md gives the format and the threat model.
package backup

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	// Folder is where the backups are in the bucket.
	Folder = records.BackupFolder

	configName, locksDir, blocksDir, snapshotsDir = "config", "active/", "blocks/", "snapshots/"

	maxBlockBytes, smallestLimit = 2 << 20, 16 << 10
	// sealBytes is more than compressing and sealing can add to a block.
	sealBytes = 1 << 10
	// parallel is how many requests are in flight.
	parallel = 8
)

// ErrNoBackups reports a bucket in which no backup has been made.
var ErrNoBackups = errors.New("this key has no backups on this hub; check --key and --hub, or make one with 'stowhub backup'")

var errMissing = errors.New("it is missing from the hub")

var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(min(runtime.GOMAXPROCS(0), parallel)), zstd.WithWindowSize(maxBlockBytes), zstd.WithEncoderCRC(false))
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxBlockBytes))
		return d
	})
)

// Repository is the backups of one key on one hub. It does one job at a time.
type Repository struct {
	hub *client.Client
	secret
	// config is as it was read or written.
	config config
	// snapshots holds those that were read, since they never change.
	snapshots map[string]Snapshot
}

// Exists reports whether backups are set up. It lists, since a read host may hide a missing file.
func Exists(ctx context.Context, hub *client.Client) (bool, error) {
	for _, prefix := range []string{configName, snapshotsDir} {
		for _, err := range hub.List(ctx, client.ListOptions{Prefix: Folder + prefix}) {
			return err == nil, err
		}
	}
	return false, nil
}

// Create sets up backups with a new secret. It never replaces one.
func Create(ctx context.Context, hub *client.Client, password string) (*Repository, error) {
	s, err := newSecret()
	if err != nil {
		return nil, err
	}
	r := &Repository{hub: hub, secret: s}
	c, err := s.wrap(password)
	if err != nil {
		return nil, err
	}
	if err = r.putConfig(ctx, c, client.PutOptions{IfAbsent: true}); errors.Is(err, client.ErrPrecondition) {
		return Open(ctx, hub, password)
	}
	return r, err
}

// Open fails with ErrPassword if password is not the backups'.
func Open(ctx context.Context, hub *client.Client, password string) (*Repository, error) {
	r := &Repository{hub: hub}
	var err error
	if r.config, err = r.getConfig(ctx); err == nil {
		r.secret, err = r.config.unwrap(password)
	} else if IsDamage(err) {
		err = fmt.Errorf("%w; no snapshot opens without it, so put a copy of it back, or start anew with another key", err)
	}
	return r, err
}

// fileError says which of the backups' files is at fault.
type fileError struct {
	name string
	err  error
}

func (e fileError) Error() string { return Folder + e.name + ": " + e.err.Error() }

func (e fileError) Unwrap() error { return e.err }

// IsDamage tells a missing or altered file from a hub that fails.
func IsDamage(err error) bool { return errors.Is(err, errMissing) || errors.Is(err, errAltered) }

// get returns a buffer that may be recycled.
func (r *Repository) get(ctx context.Context, name string) ([]byte, error) {
	file, err := r.hub.Get(ctx, r.hub.Address(), Folder+name, client.Range{})
	if errors.Is(err, client.ErrNotFound) {
		err = errMissing
	}
	if err != nil {
		return nil, fileError{name, err}
	}
	defer file.Body.Close()
	data := bytes.NewBuffer(newBuffer())
	if _, err := data.ReadFrom(io.LimitReader(file.Body, maxBlockBytes+sealBytes)); err != nil {
		return nil, fileError{name, err}
	}
	return data.Bytes(), nil
}

func (r *Repository) getSealed(ctx context.Context, name string) ([]byte, error) {
	data, err := r.get(ctx, name)
	if err != nil {
		return nil, err
	}
	defer recycle(data)
	if data, err = r.aeadOf(name).Open(data[:0], nil, data, nil); err == nil {
		data, err = decoder().DecodeAll(data, nil)
	}
	if err != nil {
		return nil, fileError{name, errAltered}
	}
	return data, nil
}

// putSealed returns the number of bytes sent.
func (r *Repository) putSealed(ctx context.Context, name string, plain []byte) (int, error) {
	if len(plain) > maxBlockBytes {
		return 0, fileError{name, fmt.Errorf("it would have over %d bytes; back up fewer paths at a time", maxBlockBytes)}
	}
	data := encoder().EncodeAll(plain, newBuffer())
	data = r.aeadOf(name).Seal(data[:0], nil, data, nil)
	_, err := r.hub.Put(ctx, Folder+name, bytes.NewReader(data), client.PutOptions{})
	// After a failure the transport may still be reading it.
	if err == nil {
		recycle(data)
	}
	return len(data), err
}

func (r *Repository) getBlock(ctx context.Context, id blockID) ([]byte, error) {
	plain, err := r.getSealed(ctx, id.name())
	if err == nil && r.idOf(plain) != id {
		return nil, fileError{id.name(), errAltered}
	}
	return plain, err
}

func (r *Repository) remove(ctx context.Context, name string) error {
	if err := r.hub.Delete(ctx, Folder+name); !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return nil
}

// list calls visit for each file in dir, with its name there.
func (r *Repository) list(ctx context.Context, dir string, stat bool, visit func(client.FileInfo)) error {
	for file, err := range r.hub.List(ctx, client.ListOptions{Prefix: Folder + dir, Stat: stat}) {
		if err != nil {
			return err
		}
		file.Name = strings.TrimPrefix(file.Name, Folder+dir)
		visit(file)
	}
	return nil
}

type blockSet map[blockID]bool

func (r *Repository) storedBlocks(ctx context.Context) (blockSet, error) {
	stored := blockSet{}
	return stored, r.list(ctx, blocksDir, false, func(file client.FileInfo) {
		if id, err := hex.DecodeString(file.Name); err == nil && len(id) == len(blockID{}) {
			stored[blockID(id)] = true
		}
	})
}

// blockLimit is the size of the largest block that the hub takes.
func (r *Repository) blockLimit(ctx context.Context) (int, error) {
	info, err := r.hub.Info(ctx)
	if err == nil && info.MaxUploadBytes() < smallestLimit {
		err = fmt.Errorf("%w: backups need a hub that takes files of %d bytes; its operator can raise maxFileUploadSize", client.ErrTooLarge, smallestLimit)
	}
	return int(min(info.MaxUploadBytes()-sealBytes, maxBlockBytes)), err
}

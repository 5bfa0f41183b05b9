// Package transfer copies files from one store to another, for a migration, a mirror or a user's move.
package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/labels"
	"github.com/stowhub/stowhub/internal/store/records"
)

const maxKnownAccounts = 4096

// ErrWithheld reports a file that is not for everyone, and a target that anyone can read.
var ErrWithheld = errors.New("it is not public, and anyone could read it at the target")

// SourceError is a failure to read the file, as against one of the target.
type SourceError struct{ Err error }

func (e SourceError) Error() string { return e.Err.Error() }

func (e SourceError) Unwrap() error { return e.Err }

// Listed is a file that a Source holds or, with a Problem, something there that cannot be one.
type Listed struct {
	Path    drivers.Path
	Size    int64
	Problem error
}

// Reader is the part of a store that a copy reads.
type Reader interface {
	Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error)
	Read(ctx context.Context, path drivers.Path, span drivers.Range) (*drivers.File, error)
}

// Source is a store that can be copied whole.
type Source interface {
	Reader
	// All yields every file. An error ends it.
	All(ctx context.Context) iter.Seq2[Listed, error]
	Close() error
}

// Store makes a Source of a driver.
type Store struct{ drivers.DriverModel }

// All implements Source.
func (s Store) All(ctx context.Context) iter.Seq2[Listed, error] {
	return func(yield func(Listed, error) bool) {
		for bucket, err := range s.Buckets(ctx) {
			if err != nil {
				yield(Listed{}, err)
				return
			}
			for file, err := range drivers.Files(ctx, s, bucket, "") {
				if !yield(Listed{Path: drivers.Path{Bucket: bucket, Name: file.Name}, Size: file.Size}, err) || err != nil {
					return
				}
			}
		}
	}
}

// Travels reports whether a file belongs to the hub's users and their tokens. The other records
// describe one store, and stay with it, as the parts of unfinished uploads do.
func Travels(path drivers.Path) bool {
	_, isAccount := auth.AccountOf(path)
	_, isParts := records.OwnerOfParts(path.Bucket)
	return (path.Bucket != drivers.StateBucket && !isParts) || isAccount || records.IsKey(path) || records.IsS3Record(path) || records.IsRetention(path) || labels.IsRecord(path)
}

// KeepsVersions reports whether a target can hold old versions. Any other gets the current files.
func KeepsVersions(target drivers.DriverModel) bool {
	_, keeps := drivers.As[drivers.Versioner](target)
	return keeps
}

// Takes is Travels, less what the target cannot hold.
func (c *Copier) Takes(path drivers.Path) bool {
	_, isOld := records.OwnerOfOld(path.Bucket)
	return Travels(path) && (c.keepsVersions || (!isOld && !records.IsRetention(path)))
}

// Exposure says what anyone can read straight from a target.
type Exposure struct {
	// Addresses is their files. Everything is also the LiNa and S3 buckets and the hub's keys.
	Addresses  bool `json:"addresses"`
	Everything bool `json:"everything"`
	// LiNaIsPublic says that the source serves its LiNa buckets to anyone as well.
	LiNaIsPublic bool `json:"linaIsPublic"`
}

// Copier copies single files. It is safe for concurrent use on different paths.
type Copier struct {
	from          Reader
	to            drivers.DriverModel
	exposure      Exposure
	keepsVersions bool
	// accountsSent holds the ETags of the account records that the target is known to have.
	accountsSent *lru.Cache[string, string]
	// accountMu orders the copies of account records, which any private file may set off.
	accountMu sync.Mutex
	canaries  singleflight.Group
}

// NewCopier returns a Copier.
func NewCopier(from Reader, to drivers.DriverModel, exposure Exposure) *Copier {
	sent, _ := lru.New[string, string](maxKnownAccounts) // fails only for a size below 1
	return &Copier{from: from, to: to, exposure: exposure, keepsVersions: KeepsVersions(to), accountsSent: sent}
}

// Same reports whether the target's copy is the file, by its checksum if nothing else tells.
func (c *Copier) Same(ctx context.Context, path, target drivers.Path, ours, theirs drivers.FileInfo) (bool, error) {
	if ours.Size != theirs.Size || !Alike(ours, theirs) || (c.keepsVersions && ours.Version.Since != 0 && ours.Version != theirs.Version) {
		return false, nil
	}
	if theirs.OriginETag != "" {
		return theirs.OriginETag == ours.ETag, nil
	}
	ourSum, err := checksum(ctx, c.from, path)
	if err != nil {
		return false, SourceError{err}
	}
	theirSum, err := checksum(ctx, c.to, target)
	return bytes.Equal(ourSum, theirSum), err
}

func checksum(ctx context.Context, store Reader, path drivers.Path) ([]byte, error) {
	file, err := store.Read(ctx, path, drivers.Range{})
	if err != nil {
		return nil, err
	}
	return Checksum(file.Body)
}

// MayLand fails with ErrWithheld if the target would show the file to those who must not see it.
// account is the ETag of the record that makes the file private, or "".
func (c *Copier) MayLand(ctx context.Context, path drivers.Path) (account string, err error) {
	if !drivers.IsAddress(path.Bucket) {
		isSecret := records.IsKey(path) || records.IsS3Record(path) || labels.IsRecord(path) || strings.HasPrefix(path.Bucket, records.S3Prefix) ||
			(strings.HasPrefix(path.Bucket, drivers.LiNaPrefix) && !c.exposure.LiNaIsPublic)
		if (c.exposure.Everything && isSecret) || (c.exposure.Addresses && path.Bucket == records.LostBucket) {
			return "", ErrWithheld
		}
		return "", nil
	}
	private, account, err := auth.IsPrivate(ctx, c.from, path)
	switch {
	case err != nil:
		return "", SourceError{err}
	case !private:
		return "", nil
	case c.exposure.Addresses:
		return "", ErrWithheld
	}
	return account, nil
}

// Copy writes the file at target with its type, flags, ETag and time, and returns its SHA-256.
// It replaces a permanent file too.
func (c *Copier) Copy(ctx context.Context, path, target drivers.Path) (sum []byte, err error) {
	if _, isAccount := auth.AccountOf(path); isAccount {
		c.accountMu.Lock()
		defer c.accountMu.Unlock()
	}
	if sum, err = c.copyOnce(ctx, path, target); errors.Is(err, drivers.ErrPermanent) {
		// The target's copy goes only once the source's is known to be whole.
		if _, err := checksum(ctx, c.from, path); err != nil {
			return nil, SourceError{err}
		}
		if err = c.to.Purge(ctx, target); err == nil {
			sum, err = c.copyOnce(ctx, path, target)
		}
	}
	return sum, err
}

func (c *Copier) copyOnce(ctx context.Context, path, target drivers.Path) ([]byte, error) {
	file, err := c.from.Read(ctx, path, drivers.Range{})
	if err != nil {
		return nil, SourceError{err}
	}
	defer file.Body.Close()
	// Asked with the file open, this covers the bytes that are about to be sent.
	account, err := c.MayLand(ctx, path)
	if err != nil {
		return nil, err
	}
	// A hub on the target must know that the file is private before it has the file.
	if sent, _ := c.accountsSent.Get(path.Bucket); account != "" && account != sent {
		record := auth.AccountPath(path.Bucket)
		if _, err := c.Copy(ctx, record, record); err != nil {
			return nil, err
		}
		c.accountsSent.Add(path.Bucket, account)
	}
	hash := sha256.New()
	info, err := Send(ctx, c.to, target, file.FileInfo, io.TeeReader(sourceBody{file.Body}, hash), drivers.Condition{})
	if err == nil && info.Size != file.Size {
		err = SourceError{fmt.Errorf("it had %d bytes, and %d when it was read", file.Size, info.Size)}
	}
	return hash.Sum(nil), err
}

// SourceBody makes each failure of body a SourceError.
func SourceBody(body io.Reader) io.Reader { return sourceBody{body} }

type sourceBody struct{ io.Reader }

func (b sourceBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if err != nil && err != io.EOF {
		err = SourceError{err}
	}
	return n, err
}

package syncer

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// pair is a file that both sides have. compare fills in the verdict.
type pair struct {
	local  localtree.Entry
	remote client.FileInfo

	same bool
	err  error
}

// remoteTime is the file's own time, or else when it was stored.
func (p *pair) remoteTime() time.Time {
	if p.remote.Modified.IsZero() {
		return p.remote.ModTime
	}
	return p.remote.Modified
}

// compare trusts a size and a modification time that agree. When a file was stored says nothing
// of its content, so in every other case of equal size it reads the local file.
func (s *Sync) compare(ctx context.Context, tree *localtree.Tree, pairs []*pair) error {
	var readers errgroup.Group
	readers.SetLimit(s.Parallel)
	for _, p := range pairs {
		info := p.local.Info
		isFile := info.Mode().IsRegular()
		switch {
		case isFile && p.remote.Size >= 0 && p.remote.Size != info.Size():
		case isFile && p.remote.Size >= 0 && !s.Checksum && !p.remote.Modified.IsZero() && p.remote.Modified.Equal(info.ModTime()):
			p.same = true
		default:
			readers.Go(func() error {
				if ctx.Err() == nil {
					p.same, p.err = s.sameContent(ctx, tree.Path(p.local.Name), info, p.remote)
				}
				return nil
			})
		}
	}
	_ = readers.Wait()
	return ctx.Err()
}

func (s *Sync) sameContent(ctx context.Context, path string, info fs.FileInfo, remote client.FileInfo) (bool, error) {
	sha, md := sha256.New(), md5.New()
	if err := copyLocal(io.MultiWriter(sha, md), path, info); err != nil {
		return false, err
	}
	sum := sha.Sum(nil)
	// A data folder's ETag is half a SHA-256, and that of Gaia or S3 mostly an MD5.
	if tag, err := hex.DecodeString(strings.Trim(remote.ETag, `"`)); err == nil && len(tag) == md5.Size {
		return bytes.Equal(tag, sum[:md5.Size]) || bytes.Equal(tag, md.Sum(nil)), nil
	}
	file, err := s.Bucket.Get(ctx, s.Bucket.Address(), remote.Name, client.Range{})
	if err != nil {
		return false, err
	}
	defer file.Body.Close()
	sha.Reset()
	_, err = io.Copy(sha, file.Body)
	return err == nil && bytes.Equal(sum, sha.Sum(nil)), err
}

// copyLocal writes a file's content, or a link's target.
func copyLocal(to io.Writer, path string, info fs.FileInfo) error {
	if info.Mode()&fs.ModeSymlink != 0 {
		target, err := os.Readlink(path)
		if err == nil {
			_, err = io.WriteString(to, target)
		}
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(to, file)
	return err
}

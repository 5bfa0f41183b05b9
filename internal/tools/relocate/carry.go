package relocate

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/spool"
)

var errOtherVersion = fmt.Errorf("%w, or its read host serves an old copy", client.ErrSourceChanged)

// condition holds while the new name is as the plan found it.
func (s step) condition() (ifMatch string, ifAbsent bool) {
	if s.present == nil {
		return "", true
	}
	return s.present.ETag, false
}

func (r Request) onHub(ctx context.Context, s step) error {
	err := r.askHub(ctx, s)
	if !errors.Is(err, client.ErrPrecondition) && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	// An attempt whose reply was lost may have done all of it, or on an object store the first half.
	if now, unknown := r.Hub.Stat(ctx, r.Hub.Address(), s.to); unknown == nil && sameETag(now.ETag, s.source.ETag) {
		s.present = &now
		if err = r.askHub(ctx, s); errors.Is(err, client.ErrNotFound) {
			return nil
		}
	}
	if errors.Is(err, client.ErrPrecondition) && !errors.Is(err, client.ErrSourceChanged) {
		return fmt.Errorf("%w: %s has changed meanwhile", client.ErrPrecondition, s.to)
	}
	return err
}

func (r Request) askHub(ctx context.Context, s step) error {
	opts := client.CopyOptions{SourceETag: s.source.ETag}
	opts.IfMatch, opts.IfAbsent = s.condition()
	carry := r.Hub.Copy
	if r.Move {
		carry = r.Hub.Move
	}
	_, err := carry(ctx, s.source.Name, s.to, opts)
	return err
}

func (r Request) throughClient(ctx context.Context, s step) error {
	file, err := r.Hub.Get(ctx, r.Hub.Address(), s.source.Name, client.Range{})
	if err != nil {
		return err
	}
	defer file.Body.Close()
	if r.Move && file.Permanent {
		return fmt.Errorf("%w: the file is permanent", client.ErrDenied)
	}
	if err := r.upload(ctx, s, file); err != nil || !r.Move {
		return err
	}
	// Such a hub has no conditional delete, so a change after this look is still lost.
	now, err := r.Hub.Stat(ctx, r.Hub.Address(), s.source.Name)
	if err == nil && (now.ETag != file.ETag || now.Size != file.Size) {
		err = client.ErrSourceChanged
	}
	if err == nil {
		err = r.Hub.Delete(ctx, s.source.Name)
	}
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return fmt.Errorf("it is copied to %s, but not removed: %w", s.to, err)
	}
	return nil
}

func (r Request) upload(ctx context.Context, s step, file *client.File) error {
	info, err := r.Hub.Info(ctx)
	if err != nil {
		return err
	}
	// Gaia's disk driver lists a file's MD5, while its read host makes up ETags of its own.
	sum := md5.New()
	content, err := spool.Fill(ctx, io.TeeReader(file.Body, sum), info.MaxUploadBytes())
	if err != nil {
		return err
	}
	defer content.Discard()
	isListed := s.source.ETag == "" || sameETag(s.source.ETag, file.ETag) || sameETag(s.source.ETag, hex.EncodeToString(sum.Sum(nil)))
	if r.Move && !isListed && content.Size() <= info.MaxUploadBytes() {
		return errOtherVersion
	}
	opts := client.PutOptions{ContentType: file.ContentType, ContentEncoding: file.ContentEncoding, Modified: file.Modified}
	if opts.Metadata, err = r.Hub.Metadata(ctx, s.source.Name); err != nil {
		return err
	}
	if opts.IfMatch, opts.IfAbsent = s.condition(); strings.HasSuffix(s.to, "/") {
		s.to, opts.IfMatch, opts.IfAbsent = s.to+marker.FolderName, "", false
	}
	_, err = r.Hub.Put(ctx, s.to, io.NewSectionReader(content, 0, content.Size()), opts)
	return err
}

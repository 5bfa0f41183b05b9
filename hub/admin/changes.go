package admin

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"io"
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
)

const maxContentTypeBytes = 1024

type uploadReply struct {
	Name string `json:"name"`
	ETag string `json:"etag"`
}

// handleUpload replaces a file only if If-Match has its ETag.
func (s *Server) handleUpload(w *web.Exchange, r *http.Request, bucket string) error {
	ctx := r.Context()
	path, badName := drivers.NewPath(bucket, r.URL.Query().Get("name"))
	encoding, badHeaders := web.UploadEncoding(r.Header)
	b, err := s.findBucket(ctx, bucket)
	if err = cmp.Or(badName, badHeaders, err); err != nil {
		return err
	}
	opts := drivers.WriteOptions{
		ContentType: cmp.Or(r.Header.Get("Content-Type"), mediatype.Of(path.Name), mediatype.Default),
		SizeHint:    max(r.ContentLength, 0), Condition: drivers.Condition{IfAbsent: true},
	}
	if match := web.ParseETags(r.Header.Values("If-Match")...); match != nil && len(match.Tags) > 0 {
		opts.Condition = drivers.Condition{IfMatch: match.Tags}
	}
	switch {
	case encoding != "":
		return reply.BadEncoding("an upload here takes no Content-Encoding")
	case len(opts.ContentType) > maxContentTypeBytes:
		return reply.BadInput("the Content-Type is too long")
	case b.Front == s3Front && b.record == nil:
		return s3access.ErrNoBucket
	}
	body := web.Rechecked(r.Body, func() error {
		return s.requireKey(func(*web.Exchange, *http.Request) error { return nil })(w, r)
	})
	if b.Front == s3Front {
		if body, err = s.asObject(ctx, path, body, &opts); err != nil {
			return err
		}
	}
	file, err := s.opts.Store.Write(ctx, path, body, opts)
	if err != nil {
		return err
	}
	s.log.Warn("the operator uploaded a file", "path", path.String())
	return reply.JSON(w, http.StatusCreated, uploadReply{path.Name, etags.Quote(file.ETag)})
}

// asObject adds the MD5 that S3 clients compare. It keeps the ACL of the object that is replaced,
// or a private one in a public bucket would open.
func (s *Server) asObject(ctx context.Context, path drivers.Path, body io.Reader, opts *drivers.WriteOptions) (io.Reader, error) {
	old, err := s.opts.Store.Stat(ctx, path)
	if err != nil && !errors.Is(err, drivers.ErrNotFound) {
		return nil, err
	}
	sum := md5.New()
	opts.LateMetadata = func() drivers.Metadata {
		values := map[string]string{s3meta.ETag: hex.EncodeToString(sum.Sum(nil))}
		if acl := old.Metadata.Get(s3meta.ACL); acl != "" {
			values[s3meta.ACL] = acl
		}
		return drivers.NewMetadata(values)
	}
	return io.TeeReader(body, sum), nil
}

type deleteReply struct {
	// ID is the version that a restore brings back, unless none was kept.
	ID string `json:"id,omitempty"`
}

// handleDelete is a user's delete: a permanent file stays, and so do old versions.
func (s *Server) handleDelete(w *web.Exchange, r *http.Request, bucket string) error {
	ctx := r.Context()
	path, err := namedFile(r, bucket)
	if err != nil {
		return err
	}
	file, statErr := s.opts.Store.Stat(ctx, path)
	policy, err := s.opts.Versions.PolicyOf(ctx, bucket)
	if err = cmp.Or(statErr, err); err != nil {
		return err
	}
	var deleted deleteReply
	var opts drivers.RemoveOptions
	if policy.Mode == drivers.VersionsOn {
		deleted.ID, opts.Condition.IfMatch = versions.Entry{FileInfo: file}.Stamp(), []string{file.ETag}
	} else if r.URL.Query().Get("forGood") != "true" {
		return reply.Refuse(http.StatusConflict, "ConflictError", "the bucket keeps no versions, so this could not be undone; forGood=true deletes all the same")
	}
	if err := drivers.Remove(ctx, s.opts.Store, path, opts); err != nil {
		return err
	}
	s.log.Warn("the operator deleted a file", "path", path.String())
	return reply.JSON(w, http.StatusOK, deleted)
}

func (s *Server) handleRestore(w *web.Exchange, r *http.Request, bucket string) error {
	path, err := namedFile(r, bucket)
	if err == nil {
		err = s.opts.Versions.Restore(r.Context(), path, r.URL.Query().Get("id"))
	}
	if err != nil {
		return err
	}
	s.log.Warn("the operator restored a file", "path", path.String())
	return reply.JSON(w, http.StatusOK, messageReply{"That version is the file again."})
}

package admin

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/health"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/web"
)

func notOffered(message string) error {
	return reply.Refuse(http.StatusBadRequest, "NotOfferedError", message)
}

// isMarkedPrivate asks as a stranger would. Only an address has marks.
func (s *Server) isMarkedPrivate(ctx context.Context, path drivers.Path) (bool, error) {
	private, err := s.opts.Authorizer.AuthorizeRead(ctx, path, "", "")
	if private && errors.Is(err, drivers.ErrNotFound) {
		err = nil
	}
	return private, err
}

func readURL(fronts health.Fronts, bucket, name string) string {
	return fronts.Read + s3access.ObjectPath(bucket, name)[1:]
}

// exposureOf says whether a file is kept from strangers and, if not, where they can read it.
func (s *Server) exposureOf(ctx context.Context, fronts health.Fronts, b namedBucket, file drivers.FileInfo) (private bool, url string, err error) {
	switch b.Front {
	case s3Front:
		if private = b.record == nil || !b.record.ShowsToAnyone(file.Name, file.Metadata); !private && fronts.S3 != "" {
			url = fronts.S3 + s3access.ObjectPath(b.Name, file.Name)
		}
		return private, url, nil
	case linaFront:
		private = !fronts.LiNaIsPublic
	default:
		private, err = s.isMarkedPrivate(ctx, drivers.Path{Bucket: b.Bucket, Name: file.Name})
	}
	if private || err != nil {
		return true, "", err
	}
	return false, readURL(fronts, b.Bucket, file.Name), nil
}

type linkReply struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expiresAt"`
}

func (s *Server) handleShare(w *web.Exchange, r *http.Request, bucket string) error {
	ctx := r.Context()
	path, badName := namedFile(r, bucket)
	asked, badBody := reply.ReadStrictJSON[struct {
		Seconds int32 `json:"seconds"`
	}](r, maxJSONBodyBytes)
	b, err := s.findBucket(ctx, bucket)
	if err = cmp.Or(badName, badBody, err); err == nil {
		_, err = s.opts.Store.Stat(ctx, path)
	}
	if err != nil {
		return err
	}
	link, err := s.issueLink(ctx, s.opts.Running.Fronts(hostOf(r)), b, path, cmp.Or(time.Duration(asked.Seconds)*time.Second, time.Hour))
	if err != nil {
		return err
	}
	s.log.Warn("the operator shared a file", "path", path.String(), "until", link.ExpiresAt)
	return reply.JSON(w, http.StatusOK, link)
}

func (s *Server) issueLink(ctx context.Context, fronts health.Fronts, b namedBucket, path drivers.Path, lifetime time.Duration) (link linkReply, err error) {
	switch {
	case drivers.CleanPrefix(path.Name) != path.Name:
		err = notOffered("a name with an empty segment cannot be shared")
	case b.Front == gaiaFront && fronts.ReadsBypass:
		err = notOffered("reads bypass this hub, so it cannot limit who follows a link")
	case b.Front == gaiaFront:
		var token string
		token, link.ExpiresAt, err = s.opts.Authorizer.IssueOperatorShare(ctx, path, lifetime)
		link.URL = readURL(fronts, path.Bucket, path.Name) + "?share=" + token
	case fronts.S3 == "":
		err = notOffered("a link into this bucket needs the S3 front: set s3.port, or pass --s3")
	case b.Front == linaFront:
		link.URL, link.ExpiresAt, err = s.opts.S3.IssueLink(ctx, fronts.S3, b.Bucket, path.Name, lifetime)
	case b.record == nil:
		err = s3access.ErrNoBucket
	default:
		link.URL, link.ExpiresAt, err = s.opts.S3.IssueLink(ctx, fronts.S3, b.Name, path.Name, lifetime)
	}
	return link, err
}

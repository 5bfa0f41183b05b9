package admin

import (
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/web"
)

type s3KeysReply struct {
	Keys []s3access.Key `json:"keys"`
}

type s3BucketsReply struct {
	Buckets []s3access.Bucket `json:"buckets"`
}

func (s *Server) handleIssueS3Key(w *web.Exchange, r *http.Request) error {
	terms, err := reply.ReadStrictJSON[s3access.Terms](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	issued, err := s.opts.S3.IssueKey(r.Context(), terms)
	if err != nil {
		return err
	}
	s.log.Warn("the operator issued an S3 key", "accessKeyId", issued.ID, "user", issued.User)
	return reply.JSON(w, http.StatusCreated, issued)
}

func (s *Server) handleListS3Keys(w *web.Exchange, r *http.Request) error {
	keys, err := s.opts.S3.Keys(r.Context())
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, s3KeysReply{append([]s3access.Key{}, keys...)})
}

func (s *Server) handleEndS3Key(w *web.Exchange, r *http.Request) error {
	id := chi.URLParam(r, "id")
	if err := s.opts.S3.EndKey(r.Context(), id); err != nil {
		return err
	}
	s.log.Warn("the operator ended an S3 key", "accessKeyId", id)
	return reply.JSON(w, http.StatusOK, messageReply{"The key has ended. Its user's buckets are kept."})
}

func (s *Server) handleListS3Buckets(w *web.Exchange, r *http.Request) error {
	buckets, err := s.opts.S3.Buckets(r.Context())
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, s3BucketsReply{append([]s3access.Bucket{}, buckets...)})
}

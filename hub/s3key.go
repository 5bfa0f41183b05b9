package hub

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/web"
)

// S3Front is what the hub needs to give out keys for one.
type S3Front struct {
	// SecretOf derives the secret of an access key id.
	SecretOf func(ctx context.Context, id string) (string, error)
	// Endpoint returns the front's URL, given the host name by which a client reached the hub.
	Endpoint func(host string) string
}

type s3KeyReply struct {
	AccessKeyID     string    `json:"accessKeyId"`
	SecretAccessKey string    `json:"secretAccessKey"`
	Bucket          string    `json:"bucket"`
	Endpoint        string    `json:"endpoint"`
	ExpiresAt       time.Time `json:"expiresAt,omitzero"`
}

func (s *Server) handleS3Key(w *web.Exchange, r *http.Request) error {
	grant, err := s.admit(r)
	if err != nil {
		return err
	}
	front := s.opts().S3
	if front == nil {
		return fmt.Errorf("%w: its S3 front is off; its operator can set s3.port or pass --s3", auth.ErrNotOffered)
	}
	key := s3KeyReply{Bucket: address(r)}
	if key.AccessKeyID, key.ExpiresAt, err = s.authorizer.IssueS3Key(r.Context(), grant); err != nil {
		return err
	}
	if key.SecretAccessKey, err = front.SecretOf(r.Context(), key.AccessKeyID); err != nil {
		return err
	}
	if origin, err := url.Parse(web.Proxies(s.opts().TrustedProxies).Origin(r)); err == nil {
		key.Endpoint = front.Endpoint(origin.Hostname())
	}
	return keepOut(w, key)
}

package hub

import (
	"fmt"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

// maxLifetimeSeconds keeps the conversion to a Duration defined. The Authorizer has the real bound.
const maxLifetimeSeconds = 1 << 31

var errReadsBypass = fmt.Errorf("%w: reads go past the hub, to its readURL or to a store that anyone can read, so it cannot keep a file private", auth.ErrNotOffered)

type lifetime struct {
	ExpiresInSeconds float64 `json:"expiresInSeconds"`
}

func (l lifetime) duration() time.Duration {
	return time.Duration(max(min(l.ExpiresInSeconds, maxLifetimeSeconds), -1) * float64(time.Second))
}

type accessRequest struct {
	lifetime
	Allow  []auth.Right `json:"allow"`
	Prefix string       `json:"prefix"`
}

type issuedReply struct {
	Token     string    `json:"token,omitempty"`
	URL       string    `json:"url,omitempty"`
	ExpiresAt time.Time `json:"expiresAt"`
}

type privateRequest struct {
	Prefix  string `json:"prefix"`
	Private *bool  `json:"private"`
}

type privateReply struct {
	Prefixes []string `json:"prefixes"`
}

// admitWith is admit, and then the request's body.
func admitWith[T any](s *Server, r *http.Request) (grant auth.Grant, request T, err error) {
	if grant, err = s.admit(r); err == nil {
		request, err = reply.ReadStrictJSON[T](r, maxJSONBodyBytes)
	}
	return grant, request, err
}

// keepOut sends what only its caller may see.
func keepOut[T any](w http.ResponseWriter, value T) error {
	w.Header().Set("Cache-Control", "no-store")
	return reply.JSON(w, http.StatusOK, value)
}

func (s *Server) handleUsage(w *web.Exchange, r *http.Request) error {
	grant, err := s.admit(r)
	if err == nil {
		err = grant.CheckManager()
	}
	if err != nil {
		return err
	}
	if s.opts().Usage == nil {
		return fmt.Errorf("%w: it keeps no usage figures", auth.ErrNotOffered)
	}
	report, err := s.opts().Usage(r.Context(), address(r))
	if err != nil {
		return err
	}
	return keepOut(w, report)
}

func (s *Server) handleIssueAccess(w *web.Exchange, r *http.Request) error {
	grant, request, err := admitWith[accessRequest](s, r)
	if err != nil {
		return err
	}
	token, expiresAt, err := s.authorizer.IssueAccess(r.Context(), grant, request.Allow, request.Prefix, request.duration())
	if err != nil {
		return err
	}
	return keepOut(w, issuedReply{Token: token, ExpiresAt: expiresAt})
}

func (s *Server) handleShare(w *web.Exchange, r *http.Request) error {
	grant, request, err := admitWith[lifetime](s, r)
	if err != nil {
		return err
	}
	if s.opts().ReadsBypass {
		return errReadsBypass
	}
	path, err := filePath(r)
	if err != nil {
		return err
	}
	token, expiresAt, err := s.authorizer.IssueShare(r.Context(), grant, path.Name, request.duration())
	if err == nil {
		_, err = s.store.Stat(r.Context(), path)
	}
	if err != nil {
		return err
	}
	return keepOut(w, issuedReply{URL: s.publicURL(r, path) + "?share=" + token, ExpiresAt: expiresAt})
}

func (s *Server) handleListPrivate(w *web.Exchange, r *http.Request) error {
	grant, err := s.admit(r)
	if err != nil {
		return err
	}
	prefixes, err := s.authorizer.PrivatePrefixes(r.Context(), grant)
	if err != nil {
		return err
	}
	return keepOut(w, privateReply{append([]string{}, prefixes...)})
}

func (s *Server) handleSetPrivate(w *web.Exchange, r *http.Request) error {
	grant, request, err := admitWith[privateRequest](s, r)
	switch {
	case err != nil:
		return err
	case request.Private == nil:
		return reply.BadInput("private must be true or false")
	case *request.Private && s.opts().ReadsBypass:
		return errReadsBypass
	}
	prefixes, err := s.authorizer.SetPrivate(r.Context(), grant, request.Prefix, *request.Private)
	if err != nil {
		return err
	}
	return keepOut(w, privateReply{append([]string{}, prefixes...)})
}

package hub

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/filetime"
	"github.com/stowhub/stowhub/internal/web"
)

// sentModified returns the request's modification time in its shortest form, or "" if it has none.
func sentModified(r *http.Request) (string, error) {
	sent := r.Header.Get(filetime.Header)
	modified := filetime.Format(filetime.Parse(sent))
	if sent != "" && modified == "" {
		return "", reply.BadInput(filetime.Header + " must be decimal seconds since 1970, with up to nine places")
	}
	return modified, nil
}

// storedModified is sentModified for a file. Another front may have stored any text there.
func storedModified(file drivers.FileInfo) string {
	return filetime.Format(filetime.Parse(file.Metadata.Get(filetime.MetadataName)))
}

// withSentModified returns metadata with the request's modification time, if it has one.
func (s *Server) withSentModified(r *http.Request, metadata drivers.Metadata) (drivers.Metadata, error) {
	modified, err := sentModified(r)
	if modified == "" || !s.features().KeepsModified {
		return metadata, err
	}
	values := metadata.Values()
	values[filetime.MetadataName] = modified
	return drivers.NewMetadata(values), nil
}

// handleSetModified copies a file onto itself. That shows nothing of it, so any writer may.
func (s *Server) handleSetModified(w *web.Exchange, r *http.Request) error {
	grant, c, err := s.authorizeTarget(r)
	switch {
	case err != nil:
		return err
	case r.Header.Get(filetime.Header) == "":
		return reply.BadInput("send the time in " + filetime.Header)
	case !s.features().KeepsModified:
		return fmt.Errorf("%w: its store keeps no modification times", auth.ErrNotOffered)
	}
	c.source.Path = c.target.path
	file, err := s.store.Stat(r.Context(), c.source.Path)
	if err == nil {
		err = s.takeFrom(r, grant, &c, file)
	}
	if err == nil {
		err = c.target.explain(r.Context(), c.options.Condition.Check(file.ETag, true))
	}
	if err != nil {
		return err
	}
	// The old content must not come back over a write that got in between.
	c.options.Condition, c.options.InPlace = drivers.Condition{IfMatch: []string{file.ETag}}, c.options.ArchiveAs == ""
	written, err := s.copyFile(r, c)
	if errors.As(err, new(*drivers.PreconditionError)) {
		return drivers.ErrBusy
	}
	return s.answerCopy(w, r, c, written, err)
}

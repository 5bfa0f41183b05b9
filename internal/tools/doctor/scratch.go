package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/client"
)

// scratch is a file that a check may write, and must then remove.
type scratch struct {
	visit *visit
	// unique starts the name, and no proxy has a reason to alter it.
	unique, name, url string
	// stored is set once a write has succeeded, and unsure once one has had no clear answer.
	stored, unsure bool
}

func (v *visit) mayWrite() bool { return !v.deleteFailed && v.ctx.Err() == nil }

func (v *visit) newScratch(suffix string) *scratch {
	unique := ".stowhub-doctor-" + rand.Text()
	// The name is valid, and the client has the hub's prefix by now.
	url, _ := v.hub.PublicURL(v.ctx, v.hub.Address(), unique+suffix)
	return &scratch{visit: v, unique: unique, name: unique + suffix, url: url}
}

func (s *scratch) put(ctx context.Context, content io.Reader, opts client.PutOptions) (etag string, err error) {
	stored, err := s.visit.hub.Put(ctx, s.name, content, opts)
	status := refusalIn(err).Status
	s.stored = s.stored || err == nil
	s.unsure = s.unsure || status == 0 || status >= http.StatusInternalServerError
	return stored.ETag, err
}

func (s *scratch) write(text string, opts client.PutOptions) (etag string, err error) {
	opts.ContentType = "text/plain"
	return s.put(s.visit.ctx, strings.NewReader(text), opts)
}

// remove also runs after an interrupt. It reports whether it deleted the file.
func (s *scratch) remove() bool {
	if !s.stored && !s.unsure {
		return false
	}
	v := s.visit
	err := v.hub.Delete(context.WithoutCancel(v.ctx), s.name)
	switch {
	case err == nil:
	case s.stored:
		v.deleteFailed = true
		v.Fail("delete", err.Error()+"; the checks that write more files are left out",
			"Let the proxy pass DELETE, and the store's credentials delete. Then remove "+s.url+".")
	case !errors.Is(err, client.ErrNotFound):
		v.deleteFailed = true
		v.Warn("delete", "a write that had no clear answer could not be undone: "+err.Error(), "Remove "+s.url+" if it exists.")
	}
	return err == nil
}

package hub

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/web"
)

type listRequest struct {
	Page     string `json:"page"`
	Stat     bool   `json:"stat"`
	Prefix   string `json:"prefix"`
	PageSize int    `json:"pageSize"`
}

type listReply[Entry string | statEntry] struct {
	Entries []*Entry `json:"entries"`
	Page    *string  `json:"page"`
}

type statEntry struct {
	Name             string `json:"name"`
	LastModifiedDate int64  `json:"lastModifiedDate"`
	ContentLength    int64  `json:"contentLength"`
	ETag             string `json:"etag"`
	// Exists is always true, as on Gaia. An S3 listing does not tell the ContentType.
	Exists      bool   `json:"exists"`
	ContentType string `json:"contentType,omitempty"`
	// Modified is a text, since a JSON number would lose its last places in most readers.
	Modified string `json:"modified,omitempty"`
}

func (s *Server) handleList(w *web.Exchange, r *http.Request) error {
	grant, err := s.admit(r)
	if err != nil {
		return err
	}
	request, err := reply.ReadJSON[listRequest](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	if request.PageSize < 0 || request.PageSize > drivers.MaxPageSize {
		return reply.BadInput(fmt.Sprintf("pageSize must be from 1 to %d", drivers.MaxPageSize))
	}
	prefix, err := grant.ListPrefix(drivers.CleanPrefix(request.Prefix))
	if err != nil {
		return err
	}
	page, err := s.store.List(r.Context(), address(r), drivers.ListOptions{
		Prefix: prefix,
		Cursor: request.Page,
		Limit:  cmp.Or(request.PageSize, s.opts().PageSize),
		Stat:   request.Stat,
	})
	if err != nil {
		return err
	}
	if grant.Archival() {
		page.Files = slices.DeleteFunc(page.Files, func(f drivers.FileInfo) bool { return auth.IsHistoryName(f.Name) })
	}
	if !request.Stat {
		return writePage(w, page, func(f drivers.FileInfo) string { return f.Name })
	}
	sight, err := s.authorizer.SightOf(r.Context(), grant)
	if err != nil {
		return err
	}
	return writePage(w, page, func(f drivers.FileInfo) statEntry {
		return statEntry{
			Name: f.Name, LastModifiedDate: f.ModTime.Unix(), ContentLength: f.Size, ETag: etags.Quote(sight.ETag(f.Name, f)), Exists: true, ContentType: f.ContentType,
			Modified: storedModified(f),
		}
	})
}

func writePage[Entry string | statEntry](w http.ResponseWriter, page drivers.Page, entry func(drivers.FileInfo) Entry) error {
	listing := listReply[Entry]{Entries: make([]*Entry, 0, len(page.Files))}
	for _, file := range page.Files {
		listing.Entries = append(listing.Entries, new(entry(file)))
	}
	if page.Next != "" {
		listing.Page = &page.Next
		if len(listing.Entries) == 0 {
			// stacks.js stops at an empty page, but skips a null.
			listing.Entries = append(listing.Entries, nil)
		}
	}
	return reply.JSON(w, http.StatusAccepted, listing)
}

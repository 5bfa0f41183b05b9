package client

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/stowhub/stowhub/internal/base/filetime"
)

// listPageSize is the most that a Stowhub hub grants. Gaia ignores it.
const listPageSize = 4096

// ListOptions select the files of a listing.
type ListOptions struct {
	// Prefix keeps only the names that start with it.
	Prefix string
	// Stat asks for Size, ETag and ModTime, which cost some hubs a request for each file.
	Stat bool
}

type listRequest struct {
	// Page goes back as it came, whatever its JSON type.
	Page     json.RawMessage `json:"page"`
	Stat     bool            `json:"stat,omitempty"`
	Prefix   string          `json:"prefix,omitempty"`
	PageSize int             `json:"pageSize"`
}

type listReply struct {
	// Entries holds a nil for each file that the hub hides.
	Entries []*listEntry    `json:"entries"`
	Page    json.RawMessage `json:"page"`
}

// List yields the files of the client's address in the hub's order, fetching pages as it goes.
// An error ends it. Gaia's disk driver pages by position, so finish listing before deleting.
func (c *Client) List(ctx context.Context, opts ListOptions) iter.Seq2[FileInfo, error] {
	return func(yield func(FileInfo, error) bool) {
		req := listRequest{Stat: opts.Stat, Prefix: opts.Prefix, PageSize: listPageSize}
		seen := map[string]bool{}
		for {
			reply, err := postJSON[listReply](ctx, c, "/list-files/"+c.address, req)
			if err == nil && reply.Entries == nil {
				err = fmt.Errorf("%w: the listing has no entries field", ErrBadReply)
			}
			if err != nil {
				yield(FileInfo{}, err)
				return
			}
			for _, entry := range reply.Entries {
				// Gaia ignores the prefix.
				if entry != nil && strings.HasPrefix(entry.Name, opts.Prefix) && !yield(FileInfo(*entry), nil) {
					return
				}
			}
			if reply.isLast() {
				return
			}
			if seen[string(reply.Page)] {
				yield(FileInfo{}, fmt.Errorf("%w: the listing repeats a page", ErrBadReply))
				return
			}
			seen[string(reply.Page)] = true
			req.Page = reply.Page
		}
	}
}

// ListPage returns up to size files after the cursor page, which is "" at first, and the next
// cursor, which is "" at the end. It needs a Stowhub hub: Gaia takes neither a size nor a prefix.
func (c *Client) ListPage(ctx context.Context, opts ListOptions, page string, size int) (files []FileInfo, next string, err error) {
	cursor, _ := json.Marshal(page) // a string always encodes
	reply, err := postJSON[listReply](ctx, c, "/list-files/"+c.address, listRequest{cursor, opts.Stat, opts.Prefix, size})
	for _, entry := range reply.Entries {
		if entry != nil {
			files = append(files, FileInfo(*entry))
		}
	}
	if err == nil && !reply.isLast() {
		err = json.Unmarshal(reply.Page, &next)
	}
	return files, next, err
}

func (r listReply) isLast() bool {
	page := string(r.Page)
	return len(r.Entries) == 0 || page == "" || page == "null" || page == `""`
}

// listEntry is a bare name or an object. Old hubs send names even when asked for more.
type listEntry FileInfo

func (e *listEntry) UnmarshalJSON(text []byte) error {
	e.Size = unknownSize
	if text[0] == '"' {
		return json.Unmarshal(text, &e.Name)
	}
	stat := struct {
		Name     string  `json:"name"`
		Size     int64   `json:"contentLength"`
		ETag     string  `json:"etag"`
		Stored   float64 `json:"lastModifiedDate"`
		Modified string  `json:"modified"`
	}{Size: unknownSize}
	if err := json.Unmarshal(text, &stat); err != nil {
		return err
	}
	e.Name, e.Size, e.ETag, e.Modified = stat.Name, stat.Size, stat.ETag, filetime.Parse(stat.Modified)
	if stat.Stored > 0 {
		e.ModTime = time.Unix(int64(stat.Stored), 0).UTC()
	}
	return nil
}

package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"
	"unicode/utf8"
)

// Version is what a name has held for a time, or its deletion.
type Version struct {
	Name string `json:"name"`
	ID   string `json:"id"`
	// Since is when it took the name. As a VersionChoice's At, it selects this version.
	Since time.Time `json:"since"`
	// Until is when it lost the name. It is zero for the current file and for a deletion.
	Until time.Time `json:"until,omitzero"`
	// Deleted marks the deletion itself, which has no content.
	Deleted     bool   `json:"deleted,omitempty"`
	Current     bool   `json:"current,omitempty"`
	Size        int64  `json:"size"`
	ETag        string `json:"etag,omitempty"`
	ContentType string `json:"contentType,omitempty"`
}

// VersionQuery needs one of Name, At and Deleted.
type VersionQuery struct {
	// Name asks for all versions of one file, from the latest back.
	Name string
	// Prefix narrows At and Deleted to the names that start with it.
	Prefix string
	// At asks for the version that each name held then.
	At time.Time
	// Deleted asks for the last version of each name that has no file now.
	Deleted bool
}

// VersionList answers a VersionQuery.
type VersionList struct {
	Versions []Version `json:"versions"`
	// KeepDays is how long the hub keeps the bucket's old versions. It is 0 if that is turned off.
	KeepDays float64 `json:"keepDays"`
}

// VersionChoice names one version of a file, by its ID or by a time At which it was the file.
type VersionChoice struct {
	ID string
	At time.Time
}

// RollbackOptions say which files to put back as they were at the time To.
type RollbackOptions struct {
	To time.Time `json:"to"`
	// Name is one file. Without it, Prefix says which, and "" is the whole bucket.
	Name   string `json:"name,omitempty"`
	Prefix string `json:"prefix,omitempty"`
	// Spare is a prefix under which missing files come back, and none is replaced or deleted.
	Spare  string `json:"spare,omitempty"`
	DryRun bool   `json:"dryRun,omitempty"`
}

// RollbackChange is one name's part in a rollback.
type RollbackChange struct {
	Name string `json:"name"`
	// Action is "undelete", "revert" or "delete". It is "unknown" for a file that is left alone,
	// because it was stored while the hub kept no versions.
	Action string `json:"action"`
	// Size is that of the file that comes back, or else of the one that goes.
	Size int64 `json:"size"`
	// Error says why the change could not be made.
	Error string `json:"error,omitempty"`
}

// RolledBack is the outcome of a rollback.
type RolledBack struct {
	Changes []RollbackChange `json:"changes"`
	// StartedAt is the hub's time before the first change, so a rollback to it undoes them all.
	StartedAt time.Time `json:"startedAt"`
}

// ListVersions answers a query about the client's bucket, through all its pages. Like GetVersion
// and Rollback, it fails with errors.ErrUnsupported without Features.Versions.
func (c *Client) ListVersions(ctx context.Context, q VersionQuery) (list VersionList, err error) {
	values := url.Values{"name": {q.Name}, "prefix": {q.Prefix}, "deleted": {fmt.Sprint(q.Deleted)}}
	setTime(values, q.At)
	err = c.followVersionPages(ctx, func(page string) (string, error) {
		values.Set("page", page)
		reply, err := exchange[struct {
			VersionList
			Page string `json:"page"`
		}](ctx, c, request{method: http.MethodGet, url: c.hubURL + "/versions/" + c.address + "?" + values.Encode(), signed: true})
		list = VersionList{append(list.Versions, reply.Versions...), reply.KeepDays}
		return reply.Page, err
	})
	return list, err
}

// GetVersion opens a version of one of the client's own files, which may be the current one.
func (c *Client) GetVersion(ctx context.Context, name string, choice VersionChoice, span Range) (*File, error) {
	escaped, err := escapeName(name)
	if err != nil {
		return nil, err
	}
	values := url.Values{}
	if setTime(values, choice.At); choice.ID != "" {
		values.Set("id", choice.ID)
	}
	return openFile(name, span, func() (*http.Response, error) {
		if err := c.requireVersions(ctx); err != nil {
			return nil, err
		}
		return c.send(ctx, request{method: http.MethodGet, url: c.hubURL + "/read-version/" + c.address + "/" + escaped + "?" + values.Encode(), header: span.header(), signed: true})
	})
}

// Rollback has the hub put files back, in steps of a few thousand names. With an error it returns
// the steps that finished; the next may have been made in part, and another call takes up the rest.
func (c *Client) Rollback(ctx context.Context, opts RollbackOptions) (done RolledBack, err error) {
	// JSON would make them other names.
	if !utf8.ValidString(opts.Name) || !utf8.ValidString(opts.Prefix) {
		return done, fmt.Errorf("%w: it is not UTF-8", ErrBadName)
	}
	err = c.followVersionPages(ctx, func(page string) (string, error) {
		req, err := jsonRequest(c, "/rollback/"+c.address, struct {
			RollbackOptions
			Page string `json:"page,omitempty"`
		}{opts, page})
		if err != nil {
			return "", err
		}
		// A second try would leave out what the first had changed, and start too late to undo that.
		req.unrepeatable = !opts.DryRun
		step, err := exchange[struct {
			RolledBack
			Page string `json:"page"`
		}](ctx, c, req)
		if done.Changes = append(done.Changes, step.Changes...); page == "" {
			done.StartedAt = step.StartedAt
		}
		return step.Page, err
	})
	return done, err
}

func setTime(values url.Values, at time.Time) {
	if !at.IsZero() {
		values.Set("at", at.UTC().Format(time.RFC3339Nano))
	}
}

func (c *Client) requireVersions(ctx context.Context) error {
	return c.require(ctx, "keep versions, which takes a recent Stowhub hub on the disk driver; on S3 or Azure, the provider's own versioning does this job",
		func(f Features) bool { return f.Versions })
}

// followVersionPages goes on after an empty page too, since a page covers a fixed number of names.
func (c *Client) followVersionPages(ctx context.Context, fetch func(page string) (next string, err error)) error {
	if err := c.requireVersions(ctx); err != nil {
		return err
	}
	for page, seen := "", map[string]bool{}; !seen[page]; {
		seen[page] = true
		next, err := fetch(page)
		if page = next; err != nil || page == "" {
			return err
		}
	}
	return fmt.Errorf("%w: it repeats a page", ErrBadReply)
}

package versions

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// PageSize is the most entries of a Page, and the most names that one step of a rollback looks at.
const PageSize = drivers.MaxPageSize

// Query asks for a page of one Name's versions or, with Prefix, for one version of each name: the one
// that it held At a time, or the last of each that is Deleted.
type Query struct {
	Name, Prefix string
	At           time.Time
	Deleted      bool
	Page         string
}

// ParseTime takes RFC 3339, within the years that versions can have.
func ParseTime(text string) (time.Time, error) {
	at, err := time.Parse(time.RFC3339Nano, text)
	if err != nil || at.Year() < 1970 || at.Year() > 2200 {
		return at, fmt.Errorf("%w: a time is in RFC 3339, such as 2030-01-31T12:00:00Z, from 1970 to 2200", ErrInvalid)
	}
	return at, nil
}

// ParseQuery reads the parameters name, prefix, at, deleted and page.
func ParseQuery(values url.Values) (q Query, err error) {
	q = Query{Name: values.Get("name"), Prefix: drivers.CleanPrefix(values.Get("prefix")), Deleted: values.Get("deleted") == "true", Page: values.Get("page")}
	if values.Has("at") {
		if q.At, err = ParseTime(values.Get("at")); err != nil {
			return q, err
		}
	}
	if isOne := q.Name != ""; isOne == (q.Deleted || !q.At.IsZero()) || (q.Deleted && !q.At.IsZero()) || (isOne && q.Prefix != "") {
		return q, fmt.Errorf("%w: give one of name, at and deleted=true; a prefix goes with the last two", ErrInvalid)
	}
	return q, nil
}

// Listed is an Entry as the APIs show it.
type Listed struct {
	Name  string    `json:"name"`
	ID    string    `json:"id"`
	Since time.Time `json:"since"`
	// Until is zero for the current file and for a delete.
	Until time.Time `json:"until,omitzero"`
	// Deleted marks the delete itself, which has no content.
	Deleted     bool   `json:"deleted,omitempty"`
	Current     bool   `json:"current,omitempty"`
	Size        int64  `json:"size"`
	ETag        string `json:"etag,omitempty"`
	ContentType string `json:"contentType,omitempty"`
}

func (e Entry) listed() Listed {
	l := Listed{Name: e.Name, ID: e.Stamp(), Since: e.Since().UTC(), Deleted: e.Version.IsMarker, Current: e.IsCurrent(), Size: e.Size, ContentType: e.ContentType}
	if !l.Deleted {
		l.ETag = etags.Quote(e.ETag)
	}
	if e.Version.Until != 0 {
		l.Until = time.Unix(0, e.Version.Until).UTC()
	}
	return l
}

// Page is one part of the answer to a Query. It may be short, or empty, and still have a Next.
type Page struct {
	Versions []Listed `json:"versions"`
	Next     string   `json:"page,omitempty"`
	// KeepDays is the bucket's setting now.
	KeepDays float64 `json:"keepDays"`
}

func encodeCursor(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func decodeCursor(cursor string) (string, error) {
	text, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || len(text) > drivers.MaxNameBytes {
		return "", drivers.ErrBadCursor
	}
	return string(text), nil
}

// PathOf is the path rule, but that it keeps the final slash of an S3 folder's marker.
func PathOf(bucket, name string) (drivers.Path, error) {
	path, err := drivers.NewPath(bucket, name)
	if err == nil && strings.HasSuffix(name, "/") {
		path.Name += "/"
	}
	return path, err
}

// List answers a query.
func (k *Keeper) List(ctx context.Context, bucket string, q Query) (Page, error) {
	status, err := k.StatusOf(ctx, bucket)
	after, badCursor := decodeCursor(q.Page)
	page := Page{Versions: []Listed{}, KeepDays: status.KeepDays}
	if err = cmp.Or(err, badCursor); err != nil {
		return page, err
	}
	if q.Name != "" {
		return k.listHistory(ctx, page, bucket, q.Name, after)
	}
	seen := 0
	for t, err := range k.timelines(ctx, bucket, q.Prefix, after, q.At) {
		switch {
		case err != nil:
			return page, err
		case q.Deleted && t.now == nil && t.last != nil:
			page.Versions = append(page.Versions, t.last.listed())
		case !q.Deleted && t.then != nil:
			page.Versions = append(page.Versions, t.then.listed())
		}
		if seen++; seen == PageSize {
			page.Next = encodeCursor(t.name)
			break
		}
	}
	return page, nil
}

func (k *Keeper) listHistory(ctx context.Context, page Page, bucket, name, afterStamp string) (Page, error) {
	path, err := PathOf(bucket, name)
	if err != nil {
		return page, err
	}
	for e, err := range k.History(ctx, path, afterStamp) {
		if err != nil {
			return page, err
		}
		if page.Versions = append(page.Versions, e.listed()); len(page.Versions) == PageSize {
			page.Next = encodeCursor(e.Stamp())
			break
		}
	}
	return page, nil
}

// Choose returns the version with content that the parameter id or at names.
func (k *Keeper) Choose(ctx context.Context, path drivers.Path, values url.Values) (e Entry, err error) {
	switch {
	case !k.keeps:
		return e, ErrNotKept
	case values.Has("id") == values.Has("at"):
		return e, fmt.Errorf("%w: give one of id and at", ErrInvalid)
	case values.Has("id"):
		if e, err = k.Find(ctx, path, values.Get("id")); err == nil && e.Version.IsMarker {
			err = fmt.Errorf("%w: that version is its deletion", drivers.ErrNotFound)
		}
		return e, err
	}
	at, err := ParseTime(values.Get("at"))
	if err != nil {
		return e, err
	}
	return k.At(ctx, path, at)
}

// Is fails with drivers.ErrBusy unless a file that was opened at the entry's path is still the entry.
func (e Entry) Is(file drivers.FileInfo) error {
	if file.ETag != e.ETag || file.Version.Since != e.Version.Since {
		return drivers.ErrBusy
	}
	return nil
}

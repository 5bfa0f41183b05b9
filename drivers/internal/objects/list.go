package objects

import (
	"context"
	"encoding/base64"
	"iter"
	"net/http"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/drivers"
)

const (
	// cursorMark starts every cursor, so that another hub's page is not taken for a token.
	cursorMark = "token."
	// maxListRequests bounds the work on one page. Stores may send short or empty pages.
	maxListRequests = 16
)

// MaxPage is the most entries that a Client is asked for.
const MaxPage = 1000

// List implements drivers.DriverModel. Its cursor is the store's own token.
func (d *Driver) List(ctx context.Context, bucket string, opts drivers.ListOptions) (page drivers.Page, err error) {
	if d.closed.Load() {
		return page, errClosed
	}
	token, err := decodeCursor(opts.Cursor)
	if err != nil {
		return page, err
	}
	folder, limit := bucket+"/", opts.PageSize()
	for range maxListRequests {
		var objects []Object
		query := Query{Prefix: folder + opts.Prefix, Token: token, Limit: min(limit-len(page.Files), MaxPage)}
		if opts.After != "" {
			query.After = folder + opts.After
		}
		_, err := d.try(ctx, func() (err error) {
			objects, token, err = d.store.Client.List(ctx, query)
			return err
		})
		if err != nil {
			return drivers.Page{}, listFailure(err, opts)
		}
		for _, object := range objects {
			if d.normalizes {
				object.Name = norm.NFC.String(object.Name)
			}
			if name, ours := strings.CutPrefix(object.Name, folder); ours && name != "" && strings.HasPrefix(name, opts.Prefix) && name > opts.After {
				object.Name = name
				page.Files = append(page.Files, object.info())
			}
		}
		if token == "" {
			return page, nil
		}
		if len(page.Files) >= limit {
			break
		}
	}
	page.Next = cursorMark + base64.RawURLEncoding.EncodeToString([]byte(token))
	return page, nil
}

// Buckets implements drivers.DriverModel.
func (d *Driver) Buckets(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for token, more := "", true; more; more = token != "" {
			var folders []string
			asked := token
			if _, err := d.try(ctx, func() (err error) {
				folders, token, err = d.store.Client.Folders(ctx, asked)
				return err
			}); err != nil {
				yield("", unavailable(err))
				return
			}
			for _, folder := range folders {
				if bucket := strings.TrimSuffix(folder, "/"); drivers.CheckBucket(bucket) == nil && !yield(bucket, nil) {
					return
				}
			}
		}
	}
}

func decodeCursor(cursor string) (token string, err error) {
	encoded, marked := strings.CutPrefix(cursor, cursorMark)
	raw, err := base64.RawURLEncoding.DecodeString(encoded)
	if cursor != "" && (!marked || err != nil || len(raw) == 0) {
		return "", drivers.ErrBadCursor
	}
	return string(raw), nil
}

func listFailure(err error, opts drivers.ListOptions) error {
	switch kind := failureOf(err); {
	case kind == rejected && hasStatus(err, http.StatusBadRequest) && opts.Cursor != "":
		return drivers.ErrBadCursor
	case kind == badName:
		return asDriverError(err)
	}
	return unavailable(err)
}

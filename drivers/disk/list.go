package disk

import (
	"context"
	"encoding/base64"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/store/records"
)

// cursorMark starts every cursor, so that another hub's page number is not taken for a name.
const cursorMark = "after."

// List implements drivers.DriverModel. It always fills in every field of a FileInfo.
func (d *Driver) List(ctx context.Context, bucket string, opts drivers.ListOptions) (drivers.Page, error) {
	start := max(opts.Prefix, opts.After+"\x00")
	if opts.Cursor != "" {
		last, err := decodeCursor(opts.Cursor)
		if err != nil {
			return drivers.Page{}, err
		}
		start = max(start, last+"\x00")
	}
	// No name holds the byte 0xff, which UTF-8 lacks.
	end := opts.Prefix + "\xff"
	opts.Limit = opts.PageSize()
	return store.Get(ctx, d.store, func(x *index.Index) (page drivers.Page, err error) {
		if start >= end {
			return page, nil
		}
		err = x.List(bucket, start, end, func(path drivers.Path, e index.Entry) error {
			if len(page.Files) == opts.Limit {
				page.Next = encodeCursor(page.Files[opts.Limit-1].Name)
				return index.Stop
			}
			page.Files = append(page.Files, e.Info(path.Name))
			return nil
		})
		return page, err
	})
}

func encodeCursor(lastName string) string {
	return cursorMark + base64.RawURLEncoding.EncodeToString([]byte(lastName))
}

func decodeCursor(cursor string) (lastName string, err error) {
	name, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(cursor, cursorMark))
	if err != nil || len(name) == 0 || len(name) > drivers.MaxNameBytes+records.VersionSuffixBytes || encodeCursor(string(name)) != cursor {
		return "", drivers.ErrBadCursor
	}
	return string(name), nil
}

package disk

import (
	"context"
	"encoding/base64"
	"strings"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers"
)

// cursorMark starts every cursor, so that another hub's page number is not taken for a name.
const cursorMark = "after."

// List implements drivers.DriverModel. It always fills in every field of a FileInfo.
func (d *Driver) List(ctx context.Context, bucket string, opts drivers.ListOptions) (drivers.Page, error) {
	start := opts.Prefix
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
	if err := d.enter(ctx); err != nil {
		return drivers.Page{}, err
	}
	defer d.leave()
	if start >= end {
		return drivers.Page{}, nil
	}
	key := func(name string) []byte { return entryKey(drivers.Path{Bucket: bucket, Name: name}) }
	iter, err := d.db.NewIter(&pebble.IterOptions{LowerBound: key(start), UpperBound: key(end)})
	if err != nil {
		return drivers.Page{}, unavailable(err)
	}
	defer closeQuietly(iter)

	var page drivers.Page
	nameOffset := len(key(""))
	for iter.First(); iter.Valid(); iter.Next() {
		if len(page.Files) == opts.Limit {
			page.Next = encodeCursor(page.Files[opts.Limit-1].Name)
			break
		}
		e, err := decodeEntry(iter.Value())
		if err != nil {
			return drivers.Page{}, unavailable(err)
		}
		page.Files = append(page.Files, e.info(string(iter.Key()[nameOffset:])))
	}
	return page, unavailable(iter.Error())
}

func encodeCursor(lastName string) string {
	return cursorMark + base64.RawURLEncoding.EncodeToString([]byte(lastName))
}

func decodeCursor(cursor string) (lastName string, err error) {
	name, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(cursor, cursorMark))
	if err != nil || len(name) == 0 || len(name) > drivers.MaxNameBytes || encodeCursor(string(name)) != cursor {
		return "", drivers.ErrBadCursor
	}
	return string(name), nil
}

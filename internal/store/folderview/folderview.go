// Package folderview lists a bucket's flat names as files and folders.
package folderview

import (
	"cmp"
	"context"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/stowhub/stowhub/drivers"
)

const (
	// maxPage is the most files that a store is asked for, once the first page is read.
	maxPage = 1000
	// seekPage is how many files a local store is asked for after a seek, since the next folder
	// may soon call for another.
	seekPage = 8
	// PastFolder is what to add to a folder's name to sort after nearly every name in it.
	PastFolder = string(unicode.MaxRune)
)

// Query asks for the names that start with Prefix. Those with a Delimiter after it count as folders.
type Query struct {
	Prefix, Delimiter string
	// Narrowed, if set, is a longer prefix that the caller is limited to.
	Narrowed string
	// After is the last file or folder that the caller has.
	After string
	Most  int
}

// FolderOf returns the folder that a name counts under, or "".
func (q Query) FolderOf(name string) string {
	if rest, ok := strings.CutPrefix(name, q.Prefix); ok && q.Delimiter != "" {
		if at := strings.Index(rest, q.Delimiter); at >= 0 {
			return name[:len(q.Prefix)+at+len(q.Delimiter)]
		}
	}
	return ""
}

// Page holds whole names. A folder's ends with the delimiter.
type Page struct {
	Files   []drivers.FileInfo
	Folders []string
	// Last is the After of the next page, which exists if Truncated is set.
	Last      string
	Truncated bool
}

// couldStartNames keeps from the store what it might refuse, and no name has.
func couldStartNames(text string) bool {
	return len(text) <= drivers.MaxNameBytes && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

// List seeks past each folder, so a page costs its entries and not its files.
func List(ctx context.Context, store drivers.DriverModel, bucket string, q Query) (page Page, err error) {
	q.Narrowed = cmp.Or(q.Narrowed, q.Prefix)
	properties := drivers.PropertiesOf(store)
	if q.Most == 0 || !couldStartNames(q.Narrowed) {
		return page, nil
	}
	opts := drivers.ListOptions{Prefix: q.Narrowed, Limit: q.Most + 1, Stat: true}
	// A caller that has a folder has all that is under it.
	last, folder := q.After, q.FolderOf(q.After)
	if couldStartNames(last) && last >= q.Narrowed {
		opts.After = last
	}
	for sought := ""; ; {
		if folder != sought && couldStartNames(folder) && (properties.Seeks || opts.Cursor == "") {
			opts.Cursor, opts.After, sought = "", folder+PastFolder, folder
			if properties.ListsMetadata && properties.Seeks {
				opts.Limit = seekPage
			}
		}
		found, err := store.List(ctx, bucket, opts)
		if err != nil {
			return page, err
		}
		for _, file := range found.Files {
			in := q.FolderOf(file.Name)
			if file.Name <= last || (in != "" && in == folder) {
				continue
			}
			if page.Truncated = len(page.Files)+len(page.Folders) == q.Most; page.Truncated {
				return page, nil
			}
			if last, folder, page.Last = file.Name, in, cmp.Or(in, file.Name); in != "" {
				page.Folders = append(page.Folders, in)
			} else {
				page.Files, sought = append(page.Files, file), ""
			}
		}
		if found.Next == "" {
			return page, nil
		}
		opts.Cursor, opts.Limit = found.Next, min(2*opts.Limit, maxPage)
	}
}

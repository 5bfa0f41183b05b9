package linastore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const (
	metaFile     = "meta.db"
	mappingsFile = "mappings.db"
	// A source's id starts with the two folders that its file is in.
	outerChars, innerChars = 4, 6
	etagChars              = 32
)

// The server stores a file under a UUID, and maps its bucket and key to that.
var internalName = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// source is LiNaStore's record of a content.
type source struct {
	id, hash   string
	size       int64
	compressed bool
	updated    time.Time
}

// named is a file under the name that it has there.
type named struct {
	path   drivers.Path
	source source
}

func (f *Folder) readCatalog(ctx context.Context) error {
	temp, err := os.MkdirTemp("", "stowhub-linastore-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(temp)
	meta, metaErr := copyDatabase(f.root, metaFile, temp)
	mappings, err := copyDatabase(f.root, mappingsFile, temp)
	if err := cmp.Or(metaErr, err); err != nil {
		return err
	}
	links, linksErr := meta.rows(ctx, "link LEFT JOIN source ON source.id = source_id ORDER BY link.rowid", append([]string{"name", "link.id"}, sourceColumns...)...)
	unlinked, unlinkedErr := meta.rows(ctx, "source WHERE id NOT IN (SELECT source_id FROM link)", sourceColumns...)
	users, _, usersErr := meta.optionalRows(ctx, "users", "username", "password_hash")
	mapped, hasMappings, err := mappings.optionalRows(ctx, "bucket_mappings", "bucket", "key", "internal_name")
	if err := cmp.Or(linksErr, unlinkedErr, usersErr, err); err != nil {
		return err
	}
	if !hasMappings && slices.ContainsFunc(links, func(row []string) bool { return internalName.MatchString(row[0]) }) {
		return fmt.Errorf("its %s, which has the buckets and the names, is missing or empty; restore it", mappingsFile)
	}
	for _, user := range users {
		f.Users = append(f.Users, User{user[0], user[1]})
	}
	files := nameLinks(links, mapped, hasMappings)
	for _, row := range unlinked {
		files = append(files, named{aside("content-" + row[0]), sourceOf(row)})
	}
	f.place(files)
	return nil
}

var sourceColumns = []string{"source.id", "hash256", "size", "compressed", "update_at"}

func sourceOf(row []string) source {
	content := source{id: row[0], hash: row[1], compressed: row[3] != "0"}
	// A wrong size fails the file when it is read, and a wrong time is left out.
	content.size, _ = strconv.ParseInt(row[2], 10, 64)
	content.updated, _ = time.Parse(time.DateTime, row[4])
	return content
}

// aside is for what LiNaStore gave to no client, which must not turn public here.
func aside(name string) drivers.Path {
	return drivers.Path{Bucket: records.LostBucket, Name: "linastore/" + name}
}

// nameLinks leaves out a mapping without a link, which is what a delete leaves.
func nameLinks(links, mapped [][]string, hasMappings bool) (files []named) {
	keys := map[string]drivers.Path{}
	for _, row := range mapped {
		keys[row[2]] = drivers.Path{Bucket: drivers.LiNaPrefix + cmp.Or(row[0], "default"), Name: row[1]}
	}
	seen := map[string]bool{}
	for _, row := range links {
		name := row[0]
		path, isMapped := keys[name]
		switch {
		case seen[name], !isMapped && internalName.MatchString(name):
			path = aside("link-" + row[1])
		case !hasMappings:
			path = drivers.Path{Bucket: drivers.LiNaPrefix + "default", Name: name}
		case !isMapped:
			// Its local commands store under the name itself.
			path = aside("local/" + name)
		}
		files, seen[name] = append(files, named{path, sourceOf(row[2:])}), true
	}
	return files
}

var errNoRecord = errors.New("LiNaStore has no record of its content")

// place gives each file its path here. Of names that become one, that which needs no change stays.
func (f *Folder) place(files []named) {
	changes := func(file named) int {
		if clean, _ := drivers.NewPath(file.path.Bucket, file.path.Name); clean != file.path {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(files, func(a, b named) int { return changes(a) - changes(b) })
	for _, file := range files {
		path, err := drivers.NewPath(file.path.Bucket, file.path.Name)
		if first, taken := f.files[path]; err == nil && taken {
			err = fmt.Errorf("the names %q and %q are one here, and the second has moved; store this one under another", file.path.Name, first.path.Name)
		} else if err == nil && len(file.source.id) < innerChars {
			err = errNoRecord
		}
		if err == nil {
			f.files[path] = file
		} else {
			path = file.path
		}
		f.listed = append(f.listed, transfer.Listed{Path: path, Size: file.source.size, Problem: err})
	}
}

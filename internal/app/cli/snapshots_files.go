package cli

import (
	"context"
	"fmt"
	"io/fs"
	"time"
	"unicode/utf8"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

type snapshotFile struct {
	Path string `json:"path"`
	Type string `json:"type"`
	Mode string `json:"mode"`
	Size int64  `json:"size"`
	// Modified is text, since time.Time has no JSON form past the year 9999.
	Modified string  `json:"modified"`
	User     *uint32 `json:"uid,omitempty"`
	Group    *uint32 `json:"gid,omitempty"`
	Target   string  `json:"target,omitempty"`
	SameAs   string  `json:"sameAs,omitempty"`
	Changed  bool    `json:"changed,omitempty"`

	RawPath   []byte `json:"rawPath,omitempty"`
	RawTarget []byte `json:"rawTarget,omitempty"`
	RawSameAs []byte `json:"rawSameAs,omitempty"`

	modified time.Time
}

// rawUnlessUTF8 returns the bytes of a name that a JSON string cannot hold.
func rawUnlessUTF8(name string) []byte {
	if utf8.ValidString(name) {
		return nil
	}
	return []byte(name)
}

func listSnapshotFile(f backup.File) snapshotFile {
	listed := snapshotFile{
		Path: f.Path, Type: "file", Mode: fmt.Sprintf("%04o", backup.UnixMode(f.Mode)), Size: f.Size,
		Modified: f.Modified.UTC().Format(time.RFC3339Nano), Target: f.Target, SameAs: f.SameAs, Changed: f.Changed,
		RawPath: rawUnlessUTF8(f.Path), RawTarget: rawUnlessUTF8(f.Target), RawSameAs: rawUnlessUTF8(f.SameAs), modified: f.Modified,
	}
	switch f.Mode.Type() {
	case fs.ModeDir:
		listed.Type = "folder"
	case fs.ModeSymlink:
		listed.Type = "link"
	}
	if f.HasOwner {
		listed.User, listed.Group = &f.User, &f.Group
	}
	return listed
}

func (f snapshotFile) text() string {
	owner := "-"
	if f.User != nil {
		owner = fmt.Sprint(*f.User, ":", *f.Group)
	}
	line := fmt.Sprintf("%s  %-11s %12d  %s  %s", f.Mode, owner, f.Size, f.modified.Local().Format(time.DateTime), f.Path)
	switch {
	case f.Type == "folder":
		line += "/"
	case f.Type == "link":
		line += " -> " + f.Target
	case f.SameAs != "":
		line += " = " + f.SameAs
	case f.Changed:
		line += "  (changed while read)"
	}
	return line
}

func (a *app) listSnapshotFiles(ctx context.Context, repo *backup.Repository, name, within string) error {
	named, err := repo.Named(ctx, []string{name})
	if err != nil {
		return err
	}
	for file, err := range repo.Files(ctx, named[0], within) {
		if err == nil {
			err = a.out.print(listSnapshotFile(file))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

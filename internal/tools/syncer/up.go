package syncer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/localtree"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/remove"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

// CheckSource refuses a local source that is not a folder.
func CheckSource(local string) error {
	info, err := os.Stat(local)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s is not a folder: 'stowhub put' stores one file", local)
	}
	return err
}

// Up plans to make the remote folder like the local one.
func (s *Sync) Up(ctx context.Context) (*Plan, error) {
	skip, prefix := s.Rules.In(s.Local), s.prefix()
	tree, listed, err := s.survey(ctx, skip, true)
	if err != nil {
		return nil, err
	}
	remote := make(map[string]*client.FileInfo, len(listed))
	for i, file := range listed {
		remote[file.Name[len(prefix):]] = &listed[i]
	}
	plan := newPlan(tree)
	uploader := &upload.Uploader{To: s.Bucket, IsKeyFile: s.IsKeyFile, Warn: s.Warn}
	var pairs []*pair
	files := 0
	for _, entry := range tree.Entries {
		if !uploader.Takes(tree, entry) {
			continue
		}
		files++
		if file := remote[entry.Name]; file != nil {
			pairs = append(pairs, &pair{local: entry, remote: *file})
		} else {
			s.planUpload(plan, *uploader, tree, entry, client.PutOptions{IfAbsent: true})
		}
	}
	if err := s.compare(ctx, tree, pairs); err != nil {
		return nil, err
	}
	for _, p := range pairs {
		switch name := p.remote.Name; {
		case p.err != nil:
			plan.fail(name, p.err)
		case p.same:
			plan.Unchanged++
		case remove.IsGuarded(name, s.Remote):
			plan.fail(name, errGuarded)
		case s.mayReplace(plan, name, p.local.Info.ModTime(), p.remoteTime()):
			s.planUpload(plan, *uploader, tree, p.local, client.PutOptions{IfMatch: p.remote.ETag})
		}
	}
	if s.Delete {
		s.planRemoteDeletes(ctx, plan, tree, listed, skip)
	}
	switch {
	case files > 0 || len(tree.Unread) > 0 || s.AllowEmpty:
	case len(plan.Deletes) > 0:
		return nil, fmt.Errorf("%s: %w", s.Local, ErrEmptySource)
	default:
		s.Warn(s.Local, "the folder holds no files to store")
	}
	return plan, nil
}

// planUpload takes the condition under which the name is still as it was listed.
func (s *Sync) planUpload(plan *Plan, uploader upload.Uploader, tree *localtree.Tree, entry localtree.Entry, asListed client.PutOptions) {
	uploader.Options = asListed
	change := Change{Action: Upload, Name: s.prefix() + entry.Name, Path: tree.Path(entry.Name), Size: entry.Info.Size()}
	if err := upload.CheckName(change.Name); err != nil {
		plan.fail(change.Path, err)
		return
	}
	plan.Copies = append(plan.Copies, s.job(change.Name, change, func(ctx context.Context, meter batch.Meter, change *Change) error {
		stored, err := uploader.FileJob(change.Path, change.Name, change.Size).Run(ctx, meter)
		if errors.Is(err, client.ErrPrecondition) {
			// An attempt whose reply was lost, or another sync of this folder, may have stored it.
			same, err := s.sameContent(ctx, change.Path, entry.Info, client.FileInfo{Name: change.Name})
			if !same && (err == nil || errors.Is(err, client.ErrNotFound)) {
				return errChanged
			}
			return err
		}
		change.Size = stored.Size
		return err
	}))
}

// localIndex finds a tree's entries by name.
type localIndex map[string]fs.FileInfo

func index(tree *localtree.Tree) localIndex {
	local := make(localIndex, len(tree.Entries))
	for _, entry := range tree.Entries {
		local[entry.Name] = entry.Info
	}
	return local
}

// has reports whether a stored name of that kind still describes something here.
func (l localIndex) has(kind marker.Kind, name string) bool {
	if kind == marker.Folder {
		folder := l[name[:len(name)-1]]
		return name == "/" || (folder != nil && folder.IsDir())
	}
	info := l[name]
	switch {
	case info == nil || !info.Mode().IsRegular():
		return false
	case kind == marker.Exec:
		return isExecutable(info)
	}
	return kind == marker.File
}

// hides reports whether name is, or lies under, a link or a special file, which an upload skips.
func (l localIndex) hides(name string) bool {
	for name = path.Clean(name); name != "." && name != "/"; name = path.Dir(name) {
		if info := l[name]; info != nil {
			return !info.IsDir() && !info.Mode().IsRegular()
		}
	}
	return false
}

// isExecutable is true on Windows, which has no such bit to lose or to gain.
func isExecutable(info fs.FileInfo) bool { return info.Mode()&0o100 != 0 || runtime.GOOS == "windows" }

package relocate

import (
	"context"
	"fmt"
	"path"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// step is one file's part of a request.
type step struct {
	source client.FileInfo
	to     string
	// present is the file that has the new name now, or nil.
	present *client.FileInfo
}

// replaces leaves out an equal file, so that a run that was cut short can be repeated.
func (s step) replaces() bool {
	return s.present != nil && (s.source.ETag == "" || !sameETag(s.source.ETag, s.present.ETag))
}

func sameETag(a, b string) bool { return etags.Unquote(a) == etags.Unquote(b) }

// listing is the files whose names start with one text, and the folders that they imply.
type listing struct {
	files   []client.FileInfo
	byName  map[string]*client.FileInfo
	folders map[string]bool
}

func (r Request) list(ctx context.Context, prefix string) (listing, error) {
	files, err := bucket.ListAll(ctx, r.Hub, client.ListOptions{Prefix: prefix, Stat: true})
	l := listing{files, map[string]*client.FileInfo{}, map[string]bool{"": true}}
	for i, file := range files {
		l.byName[file.Name] = &files[i]
		for _, folder := range foldersOf(file.Name) {
			l.folders[folder] = true
		}
	}
	return l, err
}

func foldersOf(name string) (folders []string) {
	for i := range len(name) {
		if name[i] == '/' {
			folders = append(folders, name[:i])
		}
	}
	return folders
}

func (r Request) steps(ctx context.Context) (steps []step, err error) {
	target := bucket.CleanName(r.Target)
	if target == "." {
		return nil, Misuse("a hub has no current folder; its top one is /")
	}
	present, err := r.list(ctx, target)
	if err != nil {
		return nil, err
	}
	if len(r.Sources) > 1 && !bucket.NamesFolder(r.Target) && !present.folders[target] {
		return nil, misusef("several sources go into a folder: write %s/ if that is to be one", target)
	}
	for _, typed := range r.Sources {
		more, err := r.stepsOf(ctx, typed, present)
		if err != nil {
			return nil, err
		}
		steps = append(steps, more...)
	}
	for i, s := range steps {
		if present.folders[s.to] {
			return nil, misusef("%s is a folder, so the file %s cannot take its name", s.to, s.source.Name)
		}
		for _, folder := range foldersOf(s.to) {
			if present.byName[folder] != nil && !present.folders[folder] {
				return nil, misusef("%s is a file, so it cannot become a folder", folder)
			}
		}
		steps[i].present = present.byName[s.to]
	}
	return steps, nil
}

// stepsOf takes in the file of that name and, if recursive, the folder: a hub can have both.
func (r Request) stepsOf(ctx context.Context, typed string, present listing) (steps []step, err error) {
	name, target := bucket.CleanName(typed), bucket.CleanName(r.Target)
	if name == "" {
		return nil, Misuse("the top folder cannot go into itself; name what it holds")
	}
	found, err := r.list(ctx, name)
	if err != nil {
		return nil, err
	}
	inside := path.Join(target, path.Base(name))
	if file := found.byName[name]; file != nil && !bucket.NamesFolder(typed) {
		to := target
		if len(r.Sources) > 1 || bucket.NamesFolder(r.Target) || (present.folders[target] && present.byName[target] == nil) {
			to = inside
		}
		steps = append(steps, step{source: *file, to: to})
		if mark := found.byName[name+marker.ExecSuffix]; mark != nil && mark.Size <= 0 {
			steps = append(steps, step{source: *mark, to: to + marker.ExecSuffix})
		}
	}
	switch isFolder := found.folders[name]; {
	case steps != nil && (!isFolder || !r.Recursive):
		return steps, nil
	case !isFolder:
		return nil, fmt.Errorf("%s: %w on the hub", typed, client.ErrNotFound)
	case !r.Recursive:
		return nil, misusef("%s is a folder: add -r for all that it holds", name)
	}
	becomesTarget := len(r.Sources) == 1 && (bucket.NamesFolder(typed) || !bucket.NamesFolder(r.Target))
	to := bucket.FolderPrefix(inside)
	if becomesTarget {
		to = bucket.FolderPrefix(target)
	}
	switch {
	case strings.HasPrefix(to, name+"/"):
		return nil, misusef("the folder %s cannot go into itself", name)
	case becomesTarget && present.folders[target] && !r.Merge:
		// mv would put it inside, and rclone would merge the two.
		return nil, misusef("the folder %s/ exists: name %s and %s/ to put the one inside the other, or add --merge to mix their files or to finish a run that was cut short", target, name, target)
	}
	for _, file := range found.files {
		// The top folder has no name for an S3 marker to take.
		if rest, isInside := strings.CutPrefix(file.Name, name+"/"); isInside && to+rest != "" {
			steps = append(steps, step{source: file, to: drivers.CleanPrefix(to + rest)})
		}
	}
	return steps, nil
}

// checkSteps refuses those that would get in each other's way, or replace what they may not.
func (r Request) checkSteps(steps []step) error {
	sources, sourceOf := map[string]bool{}, map[string]string{}
	for _, s := range steps {
		if sources[s.source.Name] {
			return misusef("%s is named twice", s.source.Name)
		}
		sources[s.source.Name] = true
	}
	var replacing []step
	for _, s := range steps {
		if _, err := drivers.NewPath(r.Hub.Address(), s.to); err != nil {
			return fmt.Errorf("%s: %w: %w", s.to, client.ErrBadName, err)
		}
		switch other, isTaken := sourceOf[s.to]; {
		case s.to == drivers.CleanPrefix(s.source.Name):
			return misusef("%s is both the source and the target", s.to)
		case sources[s.to]:
			return misusef("%s would replace %s, which is a source too", s.source.Name, s.to)
		case isTaken:
			return misusef("%s and %s would both become %s", other, s.source.Name, s.to)
		case s.present != nil && remove.IsGuarded(s.to, r.Target):
			return misusef("%s is part of the backups, and is replaced only if the target names %s", s.to, remove.Guarded)
		case s.replaces():
			replacing = append(replacing, s)
		}
		sourceOf[s.to] = s.source.Name
	}
	if len(replacing) > 0 && !r.Overwrite {
		return fmt.Errorf("%w: %s exists%s; nothing was changed, and --overwrite replaces files", client.ErrPrecondition, replacing[0].to, andMore(len(replacing)))
	}
	return nil
}

package upload

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrSameName reports two sources of which one would replace the other.
var ErrSameName = errors.New("would be stored under the same name")

// Source is a file or a folder that the user has named.
type Source struct {
	Path string
	Info fs.FileInfo
}

// Sources looks at each path.
func Sources(paths []string) ([]Source, error) {
	var sources []Source
	byName := map[string]string{}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		name := OwnName(path)
		if other, taken := byName[name]; taken {
			return nil, fmt.Errorf("%s and %s %w: give only one of them", other, path, ErrSameName)
		}
		byName[name] = path
		sources = append(sources, Source{path, info})
	}
	return sources, nil
}

// Plan stores one source as File or Folder does, and each of several inside the folder remote.
func (u *Uploader) Plan(ctx context.Context, sources []Source, remote string) (all []Job, err error) {
	for _, source := range sources {
		var jobs []Job
		isLoneFolder := len(sources) == 1 && source.Info.IsDir()
		switch path := filepath.Clean(source.Path); {
		case isLoneFolder:
			jobs, err = u.Folder(ctx, source.Path, remote)
		case u.excludes(path, source.Info):
			u.Warn(source.Path, "skipped: it is excluded")
		case source.Info.IsDir():
			jobs, err = u.Folder(ctx, source.Path, remote+OwnName(path))
		default:
			jobs, err = u.File(ctx, source.Path, source.Info, remote)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, jobs...)
	}
	return all, nil
}

// excludes applies only the patterns: a folder that is named may be a file system of its own.
func (u *Uploader) excludes(path string, info fs.FileInfo) bool {
	patterns := u.Rules
	patterns.OneFileSystem = false
	return patterns.In(filepath.Dir(path)).ExcludesEntry(filepath.Base(path), info)
}

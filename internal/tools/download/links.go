package download

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

const maxLinkBytes = 4095

var (
	errNoLink    = errors.New("it holds no link's target")
	errLeadsOut  = errors.New("the link may lead out of the target folder, which --all-links allows")
	errUnderLink = errors.New("a folder above it is a link")
)

// saveLink makes the link that file stands for. If that cannot be, or is not safe, it saves the
// marker, so that nothing is lost.
func (d *Downloader) saveLink(into *Target, name string, file *client.File) (Saved, error) {
	start, err := io.ReadAll(io.LimitReader(file.Body, maxLinkBytes+1))
	if err != nil {
		return Saved{}, err
	}
	target := string(start)
	switch {
	case target == "" || len(target) > maxLinkBytes || strings.ContainsRune(target, 0):
		err = errNoLink
	case !d.AllLinks && !staysInside(name, target):
		err = errLeadsOut
	case into.isUnderLink(name):
		err = errUnderLink
	default:
		if err = into.link(name, target); err == nil {
			return savedAs(file, into.Path(name), int64(len(target))), nil
		}
	}
	name += marker.LinkSuffix
	size, saveErr := into.replace(name, io.MultiReader(bytes.NewReader(start), file.Body), attributes{modified: file.Modified})
	if saveErr == nil {
		d.Warn(into.Path(name), "saved as a file, and not as a link: "+err.Error())
	}
	return savedAs(file, into.Path(name), size), saveErr
}

// staysInside allows ".." only at the start: after another link it could climb any distance.
func staysInside(name, target string) bool {
	target = filepath.ToSlash(target)
	if path.IsAbs(target) || filepath.VolumeName(target) != "" {
		return false
	}
	depth, descended := strings.Count(name, "/"), false
	for part := range strings.SplitSeq(target, "/") {
		switch part {
		case "", ".":
		case "..":
			if depth--; depth < 0 || descended {
				return false
			}
		default:
			descended = true
		}
	}
	return true
}

func (t *Target) isUnderLink(name string) bool {
	for folder := path.Dir(name); folder != "."; folder = path.Dir(folder) {
		if info, err := t.root.Lstat(folder); err == nil && info.Mode()&fs.ModeSymlink != 0 {
			return true
		}
	}
	return false
}

func (t *Target) link(name, target string) error {
	if _, err := t.prepare(name); err != nil {
		return err
	}
	temporary := filepath.Join(filepath.Dir(name), temporaryName())
	if err := t.root.Symlink(target, temporary); err != nil {
		return err
	}
	err := t.root.Rename(temporary, name)
	if err != nil {
		_ = t.root.Remove(temporary)
	}
	return err
}

package syncer

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/localtree"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// planDeletes removes what is here and not in the source, but for what only this side can have.
func (d *descent) planDeletes() {
	for _, name := range d.tree.Excluded {
		d.keepFolders(name)
	}
	spared := d.sparedFolders()
	for _, entry := range slices.Backward(d.tree.Entries) {
		if d.kept[entry.Name] {
			continue
		}
		change := Change{Action: Delete, Path: d.tree.Path(entry.Name)}
		inside := slices.IndexFunc(spared, func(folder sparedFolder) bool { return strings.HasPrefix(entry.Name+"/", folder.prefix) })
		switch {
		case inside >= 0:
			if folder := &spared[inside]; !folder.told {
				folder.told = true
				d.Warn(d.tree.Path(folder.prefix), "kept: "+folder.why)
			}
			d.keepFolders(entry.Name)
		case d.IsKeyFile(entry.Info):
			d.Warn(change.Path, "kept: this is the private key")
			d.keepFolders(entry.Name)
		case entry.Info.IsDir():
			change.Path += string(filepath.Separator)
			d.plan.Folders = append(d.plan.Folders, d.deleteJob(entry, change))
		default:
			d.plan.Deletes = append(d.plan.Deletes, d.deleteJob(entry, change))
		}
	}
}

// sparedFolder is one in which nothing is deleted.
type sparedFolder struct {
	prefix, why string
	told        bool
}

func (d *descent) sparedFolders() (spared []sparedFolder) {
	for _, entry := range d.tree.Entries {
		if folder, isOne := localtree.DataFolderOf(entry.Name); isOne {
			spared = append(spared, sparedFolder{prefix: folder, why: "this is a hub's data folder"})
		}
		// A copy of the backups matters most on the day that the hub has lost them.
		if entry.Info.IsDir() && remove.IsGuarded(path.Base(entry.Name)+"/", d.Remote) {
			spared = append(spared, sparedFolder{prefix: entry.Name + "/", why: remove.WhyGuarded})
		}
	}
	return spared
}

func (d *descent) keepFolders(name string) {
	for folder := path.Dir(name); folder != "."; folder = path.Dir(folder) {
		d.kept[folder] = true
	}
}

func (d *descent) deleteJob(entry localtree.Entry, change Change) Job {
	return d.job(change.Path, change, func(context.Context, batch.Meter, *Change) error {
		err := d.checkAsScanned(entry)
		if err == nil {
			err = d.target.Remove(entry.Name)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

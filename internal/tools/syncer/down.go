package syncer

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/download"
	"github.com/stowhub/stowhub/internal/tools/localtree"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// errNoFolder is a file that is not found, in words that suit a folder.
type errNoFolder struct{ kind error }

func (errNoFolder) Error() string {
	return "there is no such folder ('stowhub ls -d' lists them, and 'stowhub get' fetches one file)"
}

func (e errNoFolder) Unwrap() error { return e.kind }

// descent is the state of planning a sync from the bucket.
type descent struct {
	*Sync
	downloader *download.Downloader
	// target is nil in a dry run.
	target *download.Target
	tree   *localtree.Tree
	local  localIndex
	// folded finds a local name from another spelling of it. It is made at the first need.
	folded map[string]string
	// kept are the local names that the source calls for.
	kept map[string]bool
	plan *Plan
}

// Down plans to make the local folder like the remote one. Close downloader once the jobs have run.
func (s *Sync) Down(ctx context.Context, downloader *download.Downloader) (*Plan, error) {
	info, err := os.Stat(s.Local)
	switch {
	case err == nil && !info.IsDir():
		return nil, fmt.Errorf("%s is not a folder: 'stowhub get' fetches one file", s.Local)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	skip := s.Rules.In(s.Local)
	tree, listed, err := s.survey(ctx, skip, err == nil)
	if err != nil {
		return nil, err
	}
	if len(listed) == 0 && !s.AllowEmpty {
		if err = fmt.Errorf(":%s: %w", s.Remote, errNoFolder{client.ErrNotFound}); s.Delete {
			err = fmt.Errorf("%w; to empty %s all the same, add --allow-empty", err, s.Local)
		}
		return nil, err
	}
	items := slices.DeleteFunc(download.Layout(listed, s.prefix(), false), func(item download.Item) bool {
		return skip.ExcludesName(item.Name) || (item.Kind == marker.Folder && skip.ExcludesName(item.Name+"/"))
	})
	d := &descent{Sync: s, downloader: downloader, tree: tree, local: index(tree), kept: make(map[string]bool, len(items)), plan: newPlan(tree)}
	if !s.DryRun {
		if d.target, err = downloader.Open(s.Local); err != nil {
			return nil, err
		}
	}
	if err := d.planCopies(ctx, items); err != nil {
		return nil, err
	}
	if s.Delete {
		d.planDeletes()
	}
	hasFiles := slices.ContainsFunc(items, func(item download.Item) bool { return item.Kind != marker.Folder })
	if !hasFiles && len(d.plan.Deletes) > 0 && !s.AllowEmpty {
		return nil, fmt.Errorf(":%s: %w", s.Remote, ErrEmptySource)
	}
	return d.plan, nil
}

func (d *descent) planCopies(ctx context.Context, items []download.Item) error {
	var pairs []*pair
	var paired []download.Item
	for i, refusal := range download.Refusals(items, d.target) {
		item := items[i]
		if refusal != nil {
			d.plan.fail(item.Source.Name, refusal)
			continue
		}
		local, err := d.counterpart(item)
		switch {
		case err != nil:
			d.plan.fail(item.Source.Name, err)
		case local.Info == nil:
			d.planDownload(item, local)
		case item.Kind == marker.Folder:
		case item.Kind == marker.Link && !standsForLink(local), item.Kind == marker.File && !local.Info.Mode().IsRegular():
			d.planReplacement(item, &pair{local: local, remote: item.Source})
		default:
			pairs, paired = append(pairs, &pair{local: local, remote: item.Source}), append(paired, item)
		}
	}
	if err := d.compare(ctx, d.tree, pairs); err != nil {
		return err
	}
	for i, p := range pairs {
		switch {
		case p.err != nil:
			d.plan.fail(p.remote.Name, p.err)
		case p.same:
			d.planAttributes(paired[i], p.local)
		default:
			d.planReplacement(paired[i], p)
		}
	}
	return nil
}

func standsForLink(local localtree.Entry) bool {
	return local.Info.Mode()&fs.ModeSymlink != 0 || path.Ext(local.Name) == marker.LinkSuffix
}

// counterpart returns what is here in an item's place, if anything, and keeps that and its folders.
func (d *descent) counterpart(item download.Item) (localtree.Entry, error) {
	for folder := path.Dir(item.Name); folder != "."; folder = path.Dir(folder) {
		if above := d.keep(folder); above.Info != nil && !above.Info.IsDir() {
			return localtree.Entry{}, d.inTheWay(above)
		}
	}
	local := d.keep(item.Name)
	// A link that could not be made was saved as its marker.
	if item.Kind == marker.Link && local.Info == nil && !d.downloader.AllLinks {
		local = d.keep(item.Name + marker.LinkSuffix)
	}
	if info := local.Info; info != nil && (info.IsDir() != (item.Kind == marker.Folder) || info.Mode().Type()&^(fs.ModeDir|fs.ModeSymlink) != 0) {
		return local, d.inTheWay(local)
	}
	return local, nil
}

func (d *descent) inTheWay(local localtree.Entry) error {
	return fmt.Errorf("not saved: %s is in the way, and of another kind than on the hub; move or delete it", d.tree.Path(local.Name))
}

// keep finds a name, also where the file system takes another spelling for the same.
func (d *descent) keep(name string) localtree.Entry {
	if d.local[name] == nil && len(d.local) > 0 {
		if d.folded == nil {
			d.folded = make(map[string]string, len(d.local))
			for name := range d.local {
				d.folded[download.Fold(name)] = name
			}
		}
		if other, found := d.folded[download.Fold(name)]; found {
			if info, err := os.Lstat(d.tree.Path(name)); err == nil && os.SameFile(info, d.local[other]) {
				name = other
			}
		}
	}
	d.kept[name] = true
	return localtree.Entry{Name: name, Info: d.local[name]}
}

func (d *descent) planReplacement(item download.Item, p *pair) {
	if remove.IsGuarded(p.remote.Name, d.Remote) {
		d.plan.fail(p.remote.Name, errGuarded)
	} else if d.mayReplace(d.plan, d.tree.Path(p.local.Name), p.remoteTime(), p.local.Info.ModTime()) {
		d.planDownload(item, p.local)
	}
}

func (d *descent) planDownload(item download.Item, old localtree.Entry) {
	change := Change{Action: Download, Name: item.Source.Name, Path: d.tree.Path(item.Name), Size: item.Source.Size}
	d.plan.Copies = append(d.plan.Copies, d.job(change.Name, change, func(ctx context.Context, meter batch.Meter, change *Change) error {
		if err := d.checkAsScanned(old); err != nil {
			return err
		}
		saved, err := d.downloader.ItemJob(d.target, item).Run(ctx, meter)
		change.Path, change.Size = saved.Path, saved.Size
		return err
	}))
}

// planAttributes is for a file with the right content.
func (d *descent) planAttributes(item download.Item, local localtree.Entry) {
	modified := item.Source.Modified
	if item.Kind == marker.File && !d.DryRun && !modified.IsZero() && !modified.Equal(local.Info.ModTime()) {
		d.plan.retimes = append(d.plan.retimes, func() {
			if d.checkAsScanned(local) == nil {
				_ = d.target.SetTime(local.Name, modified)
			}
		})
	}
	if !item.Executable || isExecutable(local.Info) {
		d.plan.Unchanged++
		return
	}
	change := Change{Action: Chmod, Name: item.Source.Name, Path: d.tree.Path(local.Name)}
	d.plan.Copies = append(d.plan.Copies, d.job(change.Name, change, func(context.Context, batch.Meter, *Change) error {
		return d.target.MakeExecutable(local.Name, local.Info.Mode())
	}))
}

// checkAsScanned guards work that was saved after the plan was made. It ignores the change time,
// which moves when another hard link to the file is replaced.
func (d *descent) checkAsScanned(scanned localtree.Entry) error {
	now, err := d.target.Lstat(scanned.Name)
	if err == nil && !now.IsDir() && (scanned.Info == nil || now.Size() != scanned.Info.Size() || !now.ModTime().Equal(scanned.Info.ModTime())) {
		return errChanged
	}
	return nil
}

package download

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

// Plan returns the jobs that save found at local, which defaults to its own name.
func (d *Downloader) Plan(found Found, local string) ([]Job, error) {
	if file := found.File; file != nil {
		save := func(ctx context.Context, meter batch.Meter) (Saved, error) {
			return d.saveOne(ctx, found, local, meter)
		}
		return []Job{{Name: file.Name, Size: file.Size, Run: save}}, nil
	}
	target, err := d.Open(cmp.Or(local, bucket.BaseName(cmp.Or(found.prefix, d.Address))))
	if err != nil {
		return nil, err
	}
	items := Layout(found.listed, found.prefix, d.Raw)
	refusals := Refusals(items, target)
	jobs := make([]Job, len(items))
	for i, item := range items {
		if jobs[i] = d.ItemJob(target, item); refusals[i] != nil {
			jobs[i] = batch.Failed[Saved](item.Source.Name, refusals[i])
		}
	}
	return jobs, nil
}

// saveOne writes a file where the user said, which may be a folder, a link or a device.
func (d *Downloader) saveOne(ctx context.Context, found Found, local string, meter batch.Meter) (Saved, error) {
	file := found.File
	info, err := os.Stat(local)
	exists := err == nil
	folder, name := local, bucket.BaseName(file.Name)
	if found.IsLink {
		name = strings.TrimSuffix(name, marker.LinkSuffix)
	}
	switch {
	case local == "" || os.IsPathSeparator(local[len(local)-1]) || (exists && info.IsDir()):
		if err := checkLocalName(name); err != nil {
			return Saved{}, err
		}
	case exists && !info.Mode().IsRegular():
		size, err := writeToDevice(local, meter.Reader(file.Body))
		return savedAs(file, local, size), err
	default:
		if target, err := filepath.EvalSymlinks(local); err == nil && !found.IsLink {
			local = target
		}
		folder, name = filepath.Split(local)
	}
	target, err := d.Open(cmp.Or(folder, "."))
	if err != nil {
		return Saved{}, err
	}
	if found.IsLink {
		return d.saveLink(target, name, file)
	}
	return saveInto(target, name, file, attributes{file.Modified, found.mayBeMarked && d.isExecutable(ctx, file.Name)}, meter)
}

// ItemJob saves an item for which Refusals gave nil.
func (d *Downloader) ItemJob(target *Target, item Item) Job {
	listed := item.Source
	return Job{Name: listed.Name, Size: listed.Size, Run: func(ctx context.Context, meter batch.Meter) (Saved, error) {
		if item.Kind == marker.Folder {
			return Saved{Name: listed.Name, Path: target.Path(item.Name) + string(filepath.Separator)}, target.root.MkdirAll(item.Name, 0o777)
		}
		file, err := d.From.Get(ctx, d.Address, listed.Name, client.Range{})
		if err != nil {
			return Saved{}, err
		}
		defer func() { _ = file.Body.Close() }()
		// A read host does not tell the time that the hub lists.
		if file.Modified.IsZero() && file.ETag == listed.ETag {
			file.Modified = listed.Modified
		}
		if item.Kind == marker.Link {
			return d.saveLink(target, item.Name, file)
		}
		return saveInto(target, item.Name, file, attributes{file.Modified, item.Executable}, meter)
	}}
}

func saveInto(target *Target, name string, file *client.File, wanted attributes, meter batch.Meter) (Saved, error) {
	size, err := target.replace(name, meter.Reader(file.Body), wanted)
	return savedAs(file, target.Path(name), size), err
}

func savedAs(file *client.File, path string, size int64) Saved {
	return Saved{Name: file.Name, Path: path, ETag: file.ETag, ContentType: file.ContentType, Size: size}
}

// writeToDevice writes in place, since a rename would replace the device or named pipe itself.
func writeToDevice(path string, content io.Reader) (int64, error) {
	device, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return 0, err
	}
	size, err := io.Copy(device, content)
	return size, errors.Join(err, device.Close())
}

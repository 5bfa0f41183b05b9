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
)

// Plan returns the jobs that save found at local, which defaults to its own name.
func (d *Downloader) Plan(found Found, local string) ([]Job, error) {
	if file := found.File; file != nil {
		save := func(_ context.Context, meter batch.Meter) (Saved, error) { return d.saveOne(file, local, meter) }
		return []Job{{Name: file.Name, Size: file.Size, Run: save}}, nil
	}
	target, err := openTarget(cmp.Or(local, bucket.BaseName(cmp.Or(found.prefix, d.Address))), d.IsKeyFile)
	if err != nil {
		return nil, err
	}
	d.opened = append(d.opened, target)

	names := make([]string, len(found.listed))
	for i, file := range found.listed {
		names[i] = strings.TrimPrefix(file.Name, found.prefix)
	}
	clashes := findClashes(names, target.ignoresCase())
	jobs := make([]Job, len(names))
	for i, file := range found.listed {
		jobs[i] = d.fileJob(target, names[i], file)
		if err := cmp.Or(checkLocalName(names[i]), clashes[names[i]]); err != nil {
			jobs[i] = batch.Failed[Saved](file.Name, err)
		}
	}
	return jobs, nil
}

// saveOne writes a file where the user said, which may be a folder, a link or a device.
func (d *Downloader) saveOne(file *client.File, local string, meter batch.Meter) (Saved, error) {
	info, err := os.Stat(local)
	exists := err == nil
	folder, name := local, bucket.BaseName(file.Name)
	switch {
	case local == "" || os.IsPathSeparator(local[len(local)-1]) || (exists && info.IsDir()):
	case exists && !info.Mode().IsRegular():
		size, err := writeToDevice(local, meter.Reader(file.Body))
		return savedAs(file, local, size), err
	default:
		if target, err := filepath.EvalSymlinks(local); err == nil {
			local = target
		}
		folder, name = filepath.Split(local)
	}
	target, err := openTarget(cmp.Or(folder, "."), d.IsKeyFile)
	if err != nil {
		return Saved{}, err
	}
	defer target.Close()
	return saveInto(target, name, file, meter)
}

func (d *Downloader) fileJob(target *targetFolder, name string, listed client.FileInfo) Job {
	return Job{Name: listed.Name, Size: listed.Size, Run: func(ctx context.Context, meter batch.Meter) (Saved, error) {
		file, err := d.From.Get(ctx, d.Address, listed.Name, client.Range{})
		if err != nil {
			return Saved{}, err
		}
		defer func() { _ = file.Body.Close() }()
		return saveInto(target, name, file, meter)
	}}
}

func saveInto(target *targetFolder, name string, file *client.File, meter batch.Meter) (Saved, error) {
	size, err := target.replace(name, meter.Reader(file.Body))
	return savedAs(file, filepath.Join(target.root.Name(), name), size), err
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

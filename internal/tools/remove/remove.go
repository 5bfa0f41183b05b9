// Package remove deletes files and folders of a bucket.
package remove

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

var errFolder = fmt.Errorf("%w, but a folder of this name does: add -r to delete all that it holds", client.ErrNotFound)

// Job deletes one file, and gives its name.
type Job = batch.Job[string]

// Plan returns one job for each file that is named or, if recursive, lies under a name. It
// reports whether it has left out the backups.
func Plan(ctx context.Context, from bucket.Bucket, typed []string, recursive bool) (jobs []Job, guarded bool, err error) {
	queued := map[string]bool{}
	var spared []string
	for _, argument := range typed {
		names := []string{bucket.CleanName(argument)}
		if recursive {
			if names, err = expand(ctx, from, argument); err != nil {
				return nil, false, err
			}
		}
		if len(names) == 0 {
			jobs = append(jobs, batch.Failed[string](argument, client.ErrNotFound))
		}
		for _, name := range names {
			if IsGuarded(name, argument) {
				spared = append(spared, name)
			} else if !queued[name] {
				queued[name] = true
				jobs = append(jobs, deleteJob(from, name, recursive))
			}
		}
	}
	return jobs, slices.ContainsFunc(spared, func(name string) bool { return !queued[name] }), nil
}

// expand returns the file of that name, and those in the folder of that name.
func expand(ctx context.Context, from bucket.Bucket, typed string) ([]string, error) {
	name := bucket.CleanName(typed)
	files, err := bucket.ListAll(ctx, from, client.ListOptions{Prefix: name})
	var names []string
	for _, file := range files {
		if strings.HasPrefix(file.Name, bucket.FolderPrefix(typed)) || (file.Name == name && !bucket.NamesFolder(typed)) {
			names = append(names, file.Name)
		}
	}
	return names, err
}

func deleteJob(from bucket.Bucket, name string, listed bool) Job {
	return Job{Name: name, Run: func(ctx context.Context, _ batch.Meter) (string, error) {
		err := from.Delete(ctx, name)
		if !listed && errors.Is(err, client.ErrNotFound) && isFolder(ctx, from, name) {
			err = errFolder
		}
		return name, err
	}}
}

func isFolder(ctx context.Context, from bucket.Bucket, name string) bool {
	for _, err := range from.List(ctx, client.ListOptions{Prefix: name + "/"}) {
		return err == nil
	}
	return false
}

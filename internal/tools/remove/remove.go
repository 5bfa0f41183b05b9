// Package remove deletes files and folders of a bucket.
package remove

import (
	"context"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// Job deletes one file, and gives its name.
type Job = batch.Job[string]

// Plan returns one job for each file that is named or, if recursive, lies under a name.
func Plan(ctx context.Context, from bucket.Bucket, typed []string, recursive bool) (jobs []Job, err error) {
	queued := map[string]bool{}
	for _, argument := range typed {
		names := []string{bucket.CleanName(argument)}
		if recursive {
			if names, err = expand(ctx, from, argument); err != nil {
				return nil, err
			}
		}
		if len(names) == 0 {
			jobs = append(jobs, batch.Failed[string](argument, client.ErrNotFound))
		}
		for _, name := range names {
			if !queued[name] {
				queued[name] = true
				jobs = append(jobs, deleteJob(from, name))
			}
		}
	}
	return jobs, nil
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

func deleteJob(from bucket.Bucket, name string) Job {
	return Job{Name: name, Run: func(ctx context.Context, _ batch.Meter) (string, error) {
		return name, from.Delete(ctx, name)
	}}
}

// Package bucket lets a tool work alike on a key's files on a hub and on a bucket of a store.
package bucket

import (
	"context"
	"io"
	"iter"

	"github.com/stowhub/stowhub/client"
)

// Bucket is a *client.Client or a Local.
type Bucket interface {
	Address() string
	Info(ctx context.Context) (client.HubInfo, error)
	Put(ctx context.Context, name string, content io.Reader, opts client.PutOptions) (client.Stored, error)
	Get(ctx context.Context, address, name string, span client.Range) (*client.File, error)
	List(ctx context.Context, opts client.ListOptions) iter.Seq2[client.FileInfo, error]
	Delete(ctx context.Context, name string) error
	DeleteIfMatch(ctx context.Context, name, etag string) error
}

// ListAll returns all the files that opts selects, each once.
func ListAll(ctx context.Context, b Bucket, opts client.ListOptions) ([]client.FileInfo, error) {
	var files []client.FileInfo
	seen := map[string]bool{}
	for file, err := range b.List(ctx, opts) {
		if err != nil {
			return nil, err
		}
		// A hub that pages by position repeats names when others write meanwhile.
		if !seen[file.Name] {
			seen[file.Name] = true
			files = append(files, file)
		}
	}
	return files, nil
}

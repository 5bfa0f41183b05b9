package cli

import (
	"context"
	"io"
	"iter"
	"path"
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

// bucket is what put, get, ls and rm work on: a key's files on a hub, or a bucket of a data folder.
type bucket interface {
	Address() string
	Info(ctx context.Context) (client.HubInfo, error)
	Put(ctx context.Context, name string, content io.Reader, opts client.PutOptions) (client.Stored, error)
	Get(ctx context.Context, address, name string, span client.Range) (*client.File, error)
	List(ctx context.Context, opts client.ListOptions) iter.Seq2[client.FileInfo, error]
	Delete(ctx context.Context, name string) error
}

// pipeArgument stands for standard input or output in place of a local file.
const pipeArgument = "-"

// remoteName drops the empty segments of a name that the user typed.
func remoteName(typed string) string { return strings.TrimSuffix(drivers.CleanPrefix(typed), "/") }

// folderPrefix returns what the names in a remote folder start with: "" for the top.
func folderPrefix(typed string) string { return drivers.CleanPrefix(typed + "/") }

func namesFolder(typed string) bool { return strings.HasSuffix(typed, "/") }

func baseName(typed string) string { return path.Base(remoteName(typed)) }

// listFolder returns all the files that opts selects, each once.
func listFolder(ctx context.Context, hub bucket, opts client.ListOptions) ([]client.FileInfo, error) {
	var files []client.FileInfo
	seen := map[string]bool{}
	for file, err := range hub.List(ctx, opts) {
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

// secondArgument returns the optional destination of put or get.
func secondArgument(args []string) string {
	if len(args) < 2 {
		return ""
	}
	return args[1]
}

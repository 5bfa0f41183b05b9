// Package download saves a bucket's files locally. It trusts no name that a hub lists, and replaces
// a file only once all of the new one is on disk.
package download

import (
	"io"
	"io/fs"

	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// Saved is a file that has been downloaded.
type Saved struct {
	Name        string `json:"name"`
	Path        string `json:"path"`
	ETag        string `json:"etag"`
	ContentType string `json:"contentType"`
	Size        int64  `json:"size"`
}

// Job downloads one file.
type Job = batch.Job[Saved]

// Downloader plans downloads as jobs. Close it once they have run.
type Downloader struct {
	From bucket.Bucket
	// Address is whose files are read.
	Address string
	// WantSizes gives the jobs of a folder their sizes, which makes the listing slower.
	WantSizes bool
	// IsKeyFile picks out the private key, which is never replaced.
	IsKeyFile func(fs.FileInfo) bool
	// Raw saves the mount's markers as the files that they are.
	Raw bool
	// AllLinks also makes the links that lead out of the target folder.
	AllLinks bool
	Warn     func(name, warning string)

	opened []io.Closer
}

// Close releases the files that were found, and the folders that were planned for.
func (d *Downloader) Close() {
	for _, opened := range d.opened {
		_ = opened.Close()
	}
	d.opened = nil
}

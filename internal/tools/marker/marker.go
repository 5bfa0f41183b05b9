// Package marker reads the names in which a bucket keeps what it has no other place for: the
// mount's links, executable bits and empty folders, and S3's folders.
package marker

import (
	"strings"

	"github.com/stowhub/stowhub/client"
)

// The endings of the mount's markers.
const (
	LinkSuffix = ".stowhub-link"
	ExecSuffix = ".stowhub-exec"
	FolderName = ".stowhub-folder"
)

// Kind is what a stored name stands for.
type Kind int

// The kinds of name. An Exec marks another file as executable.
const (
	File Kind = iota
	Link
	Exec
	Folder
)

// Read returns what a file under prefix stands for, and the name of that below prefix, which is ""
// for the folder itself. A file that holds more than a marker would is a File.
func Read(file client.FileInfo, prefix string) (Kind, string) {
	name := strings.TrimPrefix(file.Name, prefix)
	base := name[strings.LastIndexByte(name, '/')+1:]
	switch {
	case strings.HasSuffix(base, LinkSuffix) && base != LinkSuffix:
		return Link, strings.TrimSuffix(name, LinkSuffix)
	case file.Size > 0:
	case base == "" || base == FolderName:
		return Folder, strings.TrimSuffix(strings.TrimSuffix(name, base), "/")
	case strings.HasSuffix(base, ExecSuffix) && base != ExecSuffix:
		return Exec, strings.TrimSuffix(name, ExecSuffix)
	}
	return File, name
}

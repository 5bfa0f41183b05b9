package bucket

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/client"
)

// Child is a file in a folder, or a folder in it with the sum of all that it holds.
type Child struct {
	// FileInfo has, for a folder, a name that ends in "/", the total size and the latest ModTime.
	client.FileInfo
	// Files is 0 for a file.
	Files int
}

// Children folds a listing into what lies directly under prefix, in the order of the names.
func Children(files iter.Seq2[client.FileInfo, error], prefix string) ([]Child, error) {
	children := map[string]Child{}
	for file, err := range files {
		if err != nil {
			return nil, err
		}
		first, _, isInside := strings.Cut(strings.TrimPrefix(file.Name, prefix), "/")
		if !isInside {
			if first != "" {
				children[file.Name] = Child{FileInfo: file}
			}
			continue
		}
		folder := children[prefix+first+"/"]
		folder.Name = prefix + first + "/"
		folder.Files++
		if folder.Size < 0 || file.Size < 0 {
			folder.Size = -1
		} else {
			folder.Size += file.Size
		}
		if file.ModTime.After(folder.ModTime) {
			folder.ModTime = file.ModTime
		}
		children[folder.Name] = folder
	}
	return slices.SortedFunc(maps.Values(children), func(a, b Child) int { return strings.Compare(a.Name, b.Name) }), nil
}

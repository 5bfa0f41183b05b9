package download

import (
	"strings"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

// Item is a file, a link or a folder that a listing calls for.
type Item struct {
	// Name is relative to the target folder.
	Name       string
	Kind       marker.Kind
	Executable bool
	Source     client.FileInfo
}

// Layout turns the files under prefix into items. If raw, the mount's markers stay files.
func Layout(files []client.FileInfo, prefix string, raw bool) []Item {
	items := make([]Item, 0, len(files))
	executable, linked := map[string]bool{}, map[string]int{}
	for _, file := range files {
		kind, name := marker.Read(file, prefix)
		if raw && !strings.HasSuffix(file.Name, "/") {
			kind, name = marker.File, strings.TrimPrefix(file.Name, prefix)
		}
		switch {
		case kind == marker.Exec:
			executable[name] = true
			continue
		case kind == marker.Folder && name == "":
			continue
		case kind == marker.Link:
			linked[name] = len(items)
		}
		items = append(items, Item{Name: name, Kind: kind, Source: file})
	}
	for i, item := range items {
		if item.Kind != marker.File {
			continue
		}
		items[i].Executable = executable[item.Name]
		// The name is the file's, so a link of that name can only be saved as its marker.
		if at, both := linked[item.Name]; both {
			items[at].Name, items[at].Kind = item.Name+marker.LinkSuffix, marker.File
		}
	}
	return items
}

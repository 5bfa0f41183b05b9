package backup

import (
	"io/fs"
	"os"

	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// canHold says that hold keeps others off a file.
const canHold = false

func inodeOf(info fs.FileInfo) inode {
	modified := localtree.Modified(info)
	return inode{names: 1, size: info.Size(), modified: modified, changed: modified}
}

func hold(*os.File) (release func(), err error) { return func() {}, nil }

package backup

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/windows"
)

// canHold says that hold keeps others off a file.
const canHold = false

// Windows counts 100 ns from 1601. Go converts through nanoseconds, which wrap outside 1678 to 2262.
const ticksPerSecond, secondsBefore1970 = 10_000_000, 11_644_473_600

func inodeOf(info fs.FileInfo) inode {
	modified := info.ModTime()
	if data, ok := info.Sys().(*syscall.Win32FileAttributeData); ok {
		ticks := int64(data.LastWriteTime.HighDateTime)<<32 | int64(data.LastWriteTime.LowDateTime)
		modified = time.Unix(ticks/ticksPerSecond-secondsBefore1970, ticks%ticksPerSecond*100)
	}
	return inode{names: 1, size: info.Size(), modified: modified, changed: modified}
}

// setModified follows no link in name.
func setModified(dir *openFolder, name string, modified time.Time) error {
	if year := modified.Year(); year <= 1601 || year > 30000 {
		return errors.New("this system has no such time")
	}
	path, err := windows.UTF16PtrFromString(filepath.Join(dir.root.Name(), name))
	if err != nil {
		return err
	}
	handle, err := windows.CreateFile(path, windows.FILE_WRITE_ATTRIBUTES, windows.FILE_SHARE_READ|windows.FILE_SHARE_WRITE|windows.FILE_SHARE_DELETE,
		nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS|windows.FILE_FLAG_OPEN_REPARSE_POINT, 0)
	if err != nil {
		return err
	}
	ticks := (modified.Unix()+secondsBefore1970)*ticksPerSecond + int64(modified.Nanosecond()/100)
	written := windows.Filetime{LowDateTime: uint32(ticks), HighDateTime: uint32(ticks >> 32)}
	return errors.Join(windows.SetFileTime(handle, nil, nil, &written), windows.CloseHandle(handle))
}

func hold(*os.File) (release func(), err error) { return func() {}, nil }

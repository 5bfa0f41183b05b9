package localtree

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/windows"
)

// Windows counts 100 ns from 1601. Go converts through nanoseconds, which wrap outside 1678 to 2262.
const ticksPerSecond, secondsBefore1970 = 10_000_000, 11_644_473_600

// Modified is info.ModTime for any year.
func Modified(info fs.FileInfo) time.Time {
	if data, ok := info.Sys().(*syscall.Win32FileAttributeData); ok {
		ticks := int64(data.LastWriteTime.HighDateTime)<<32 | int64(data.LastWriteTime.LowDateTime)
		return time.Unix(ticks/ticksPerSecond-secondsBefore1970, ticks%ticksPerSecond*100)
	}
	return info.ModTime()
}

// ChangeTime is when a file last changed, as far as this system tells.
func ChangeTime(info fs.FileInfo) time.Time { return Modified(info) }

// SetModified sets the time of a name in an open folder, and follows no link in the name.
func SetModified(folder *os.File, name string, modified time.Time) error {
	if year := modified.Year(); year <= 1601 || year > 30000 {
		return errors.New("this system has no such time")
	}
	path, err := windows.UTF16PtrFromString(filepath.Join(folder.Name(), name))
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

package backup

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
)

// pageBytes is the smallest run of zeros that is left as a hole.
const pageBytes = 4096

var errBusy = errors.New("another program is writing it; restore again when that has ended")

// partialFile is a file under a name of ours, which it has until all its bytes are there.
type partialFile struct {
	*os.File
	dir     *os.Root
	name    string
	release func()
}

// openPartial goes on with the file that was found, or else starts one.
func openPartial(dir *os.Root, name string, there found) (*partialFile, error) {
	if there.bytes > 0 {
		file, err := openSame(dir, name, os.O_WRONLY, there.info)
		if err != nil {
			return nil, err
		}
		p, err := holdPartial(dir, name, file)
		if err != nil {
			return nil, err
		}
		if err := p.Truncate(there.bytes); err != nil {
			p.leave()
			return nil, err
		}
		return p, nil
	}
	const create = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	file, err := dir.OpenFile(name, create, 0o600)
	if errors.Is(err, fs.ErrExist) {
		if err = removeLeftover(dir, name); err == nil {
			file, err = dir.OpenFile(name, create, 0o600)
		}
	}
	if err != nil {
		return nil, err
	}
	return holdPartial(dir, name, file)
}

// holdPartial closes file if it fails.
func holdPartial(dir *os.Root, name string, file *os.File) (*partialFile, error) {
	release, err := hold(file)
	if err != nil {
		file.Close()
		return nil, err
	}
	p := &partialFile{file, dir, name, release}
	// Whoever held it before may have renamed or removed it.
	held, heldErr := file.Stat()
	if named, err := dir.Lstat(name); cmp.Or(heldErr, err) != nil || !os.SameFile(held, named) {
		p.leave()
		return nil, errBusy
	}
	return p, nil
}

// removeLeftover removes a partial file, unless a running restore has it.
func removeLeftover(dir *os.Root, name string) error {
	info, err := dir.Lstat(name)
	if err != nil {
		return nil
	}
	if info.Mode().IsRegular() {
		if file, err := openSame(dir, name, os.O_WRONLY, info); err == nil {
			p, err := holdPartial(dir, name, file)
			if err == nil {
				p.discard()
			}
			return err
		} else if !errors.Is(err, fs.ErrPermission) {
			return err
		}
	}
	return dir.Remove(name)
}

// leave keeps the file for the next restore.
func (p *partialFile) leave() {
	_ = p.Close()
	p.release()
}

func (p *partialFile) discard() {
	_, _ = p.Close(), p.dir.Remove(p.name)
	p.release()
}

// writeSparse skips the pages that hold only zeros.
func (p *partialFile) writeSparse(data []byte, offset int64) error {
	start := 0
	for at := 0; at < len(data); {
		end := min(len(data), at+pageBytes-int((offset+int64(at))%pageBytes))
		if allZero(data[at:end]) {
			if _, err := p.WriteAt(data[start:at], offset+int64(start)); err != nil {
				return err
			}
			start = end
		}
		at = end
	}
	_, err := p.WriteAt(data[start:], offset+int64(start))
	return err
}

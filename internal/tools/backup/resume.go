package backup

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"syscall"
)

const partialPrefix = ".stowhub-partial-"

// partialNames returns what names a file until all its bytes are there, and the mark of an
// unfinished folder. The name is the same in the next restore, and no other file has it.
func (s secret) partialNames() func(path string) string {
	key := mac(s.SealKey, []byte(partialPrefix))
	if !canHold {
		// Without a lock, two restores must not meet in one file.
		key = randomBytes(keyBytes)
	}
	return func(path string) string { return partialPrefix + hex.EncodeToString(mac(key, []byte(path))[:8]) }
}

// found is what the target has of a file.
type found struct {
	// info is of the file itself if it is whole, or else of a partial one, or nil.
	info  fs.FileInfo
	whole bool
	// obstacle says why the file's name is not free.
	obstacle error
	// extents counts those that need no writing, and bytes is their length.
	extents int
	bytes   int64
}

// inspect only reads. The tree trusts it once it has met the same file without following a link.
func (p *planner) inspect(ctx context.Context, e entry) (there found, err error) {
	if p.target == nil || e.kind != regular {
		return there, nil
	}
	if info, err := p.target.Lstat(e.path); err == nil {
		there = found{info: info, obstacle: errInTheWay, extents: len(e.extents), bytes: e.size()}
		if !info.Mode().IsRegular() || info.Size() != there.bytes {
			return there, nil
		}
		file, err := openSame(p.target, e.path, os.O_RDONLY, info)
		if err != nil {
			there.obstacle = fmt.Errorf("%w; it cannot be compared: %w", errInTheWay, withoutPath(err))
			return there, nil
		}
		defer file.Close()
		if there.whole, err = p.isWhole(ctx, file, e); there.whole {
			there.obstacle = nil
		}
		return there, err
	}
	partial := path.Join(path.Dir(e.path), p.partialName(e.path))
	if info, err := p.target.Lstat(partial); err == nil && e.size() >= readBytes && isOwnFile(info) {
		if file, err := openSame(p.target, partial, os.O_RDONLY, info); err == nil {
			defer file.Close()
			there.info = info
			there.extents, there.bytes = p.soundStart(ctx, file, e)
		}
	}
	return there, ctx.Err()
}

func (p *planner) isWhole(ctx context.Context, file *os.File, e entry) (bool, error) {
	if e.size() >= readBytes {
		sound, _ := p.soundStart(ctx, file, e)
		return sound == len(e.extents), ctx.Err()
	}
	data := make([]byte, e.size())
	if _, err := io.ReadFull(file, data); err != nil {
		return false, nil
	}
	if e.sum != "" {
		return sumOf(data) == e.sum, nil
	}
	for _, x := range e.extents {
		want := make([]byte, x.length)
		if !x.block.isHole() {
			block, err := p.block(ctx, x.block)()
			if err == nil {
				want, err = x.in(block)
			}
			if err != nil && !IsDamage(err) {
				return false, err
			} else if err != nil {
				return false, nil
			}
		}
		if !bytes.Equal(data[:x.length], want) {
			return false, nil
		}
		data = data[x.length:]
	}
	return true, nil
}

// soundStart counts the extents that a large file starts with. Each is a whole block, so its id tells.
func (p *planner) soundStart(ctx context.Context, file *os.File, e entry) (extents int, size int64) {
	buffer := newBuffer()
	defer recycle(buffer)
	for i, x := range e.extents {
		data := buffer[:x.length]
		if _, err := io.ReadFull(file, data); cmp.Or(err, ctx.Err()) != nil {
			return i, size
		}
		if x.block.isHole() && !allZero(data) || !x.block.isHole() && p.repo.idOf(data) != x.block {
			return i, size
		}
		size += int64(x.length)
	}
	return len(e.extents), size
}

// isOwnFile rules out a link, through which a write would reach another file, and what others put there.
func isOwnFile(info fs.FileInfo) bool {
	n := inodeOf(info)
	return info.Mode().IsRegular() && n.names == 1 && (!n.owner.known || int(n.owner.user) == os.Geteuid())
}

// openSame fails if name is no longer the file that info describes.
func openSame(dir *os.Root, name string, flag int, info fs.FileInfo) (*os.File, error) {
	file, err := dir.OpenFile(name, flag|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if now, err := file.Stat(); err != nil || !isUnchanged(info, now) {
		file.Close()
		return nil, cmp.Or(err, errBusy)
	}
	return file, nil
}

// isUnchanged overlooks the change time, which a restore moves itself when it links a name.
func isUnchanged(before, now fs.FileInfo) bool {
	return before != nil && os.SameFile(before, now) && before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}

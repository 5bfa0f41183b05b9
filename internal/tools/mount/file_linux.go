package mount

import (
	"context"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

// openFlags keep reads and writes out of the kernel's page cache, which all processes share.
const openFlags = fuse.FOPEN_DIRECT_IO

// file is an open file. The rules were asked when it was opened.
type file struct {
	mountedItem
	handle *tree.Handle
}

var (
	_ interface {
		fs.NodeOpener
		fs.NodeFsyncer
	} = (*node)(nil)
	_ interface {
		fs.FileReader
		fs.FileWriter
		fs.FileFlusher
		fs.FileReleaser
	} = (*file)(nil)
)

func (n *node) Open(ctx context.Context, flags uint32) (fs.FileHandle, uint32, syscall.Errno) {
	if err := n.callerOf(ctx).may(n.item.Path(), actionsOf(tree.Reads(int(flags)), tree.Writes(int(flags)))...); err != nil {
		return nil, 0, n.failure(err)
	}
	handle, err := n.item.Open(int(flags))
	return &file{n.mountedItem, handle}, openFlags, n.failure(err)
}

// Fsync has nothing to do for a folder, whose changes are stored as they are made.
func (n *node) Fsync(_ context.Context, opened fs.FileHandle, _ uint32) syscall.Errno {
	if f, isFile := opened.(*file); isFile {
		return f.failure(f.handle.Sync())
	}
	return 0
}

func (f *file) Read(_ context.Context, into []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	filled, err := f.handle.ReadAt(into, offset)
	if err != nil {
		// Given a result as well, go-fuse would report the end of the file.
		return nil, f.failure(err)
	}
	return fuse.ReadResultData(into[:filled]), 0
}

func (f *file) Write(_ context.Context, data []byte, offset int64) (uint32, syscall.Errno) {
	return uint32(len(data)), f.failure(f.handle.Write(data, offset))
}

// appendAware turns a write's O_APPEND, which package fs does not pass on, into its offset.
type appendAware struct{ fuse.RawFileSystem }

func (a appendAware) Writev(cancel <-chan struct{}, in *fuse.WriteIn, data [][]byte) (uint32, fuse.Status) {
	// A mapping's page belongs in its place however the file was opened.
	if offset := int64(tree.AtEnd); in.Flags&syscall.O_APPEND != 0 && in.WriteFlags&fuse.WRITE_CACHE == 0 {
		in.Offset = uint64(offset)
	}
	return a.RawFileSystem.Writev(cancel, in, data)
}

func (f *file) Flush(context.Context) syscall.Errno { return f.failure(f.handle.Flush()) }

func (f *file) Release(context.Context) syscall.Errno {
	f.handle.Release()
	return 0
}

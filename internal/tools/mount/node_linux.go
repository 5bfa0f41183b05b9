package mount

import (
	"context"
	"os"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/stowhub/stowhub/internal/tools/mount/rules"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

const (
	permissionBits = 0o777
	blockBytes     = 512
)

var fileTypes = map[tree.Kind]uint32{tree.File: syscall.S_IFREG, tree.Folder: syscall.S_IFDIR, tree.Link: syscall.S_IFLNK}

// mountedItem is one item of the tree, as its inode and its open files know it.
type mountedItem struct {
	*mounted
	item *tree.Node
}

// node is the kernel's inode of an item.
type node struct {
	fs.Inode
	mountedItem
}

var _ interface {
	fs.NodeGetattrer
	fs.NodeSetattrer
	fs.NodeAccesser
	fs.NodeReadlinker
	fs.NodeStatfser
} = (*node)(nil)

// failure works out the path, which takes the tree's lock, only for an error.
func (m mountedItem) failure(err error) syscall.Errno {
	if err == nil {
		return 0
	}
	return m.errno(m.item.Path(), err)
}

func (m *mounted) describe(attr tree.Attr, out *fuse.Attr) {
	// One link tells find that it cannot count a folder's folders from this number.
	*out = fuse.Attr{
		Ino: attr.ID, Mode: fileTypes[attr.Kind] | attr.Mode, Nlink: 1, Owner: m.owner,
		Size: uint64(attr.Size), Blocks: blocksOf(attr.Size), Blksize: maxRequestBytes,
	}
	out.SetTimes(&attr.Modified, &attr.Modified, &attr.Modified)
}

// Getattr asks no rule: its caller has passed Lookup, or was handed a descriptor.
func (n *node) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	n.describe(n.item.Attr(), &out.Attr)
	return 0
}

// Setattr accepts a change of owner and ignores it, so that tar and rsync work for root.
func (n *node) Setattr(ctx context.Context, opened fs.FileHandle, in *fuse.SetAttrIn, out *fuse.AttrOut) syscall.Errno {
	var err error
	size, resizes := in.GetSize()
	if f, isOpen := opened.(*file); isOpen && resizes {
		err = f.handle.Truncate(int64(size))
	} else if err = n.callerOf(ctx).may(n.item.Path(), rules.Write); err == nil && resizes {
		err = n.item.Truncate(int64(size))
	}
	if mode, ok := in.GetMode(); ok && err == nil {
		err = n.item.SetMode(mode & permissionBits)
	}
	if modified, ok := in.GetMTime(); ok && err == nil {
		err = n.item.SetTime(modified)
	}
	n.describe(n.item.Attr(), &out.Attr)
	return n.failure(err)
}

func (n *node) Access(ctx context.Context, mask uint32) syscall.Errno {
	attr := n.item.Attr()
	var actions []rules.Action
	switch {
	case attr.Kind == tree.Folder && mask&unix.R_OK != 0:
		// Whether a process may write in a folder depends on the name that it writes.
		actions = append(actions, rules.List)
	case attr.Kind == tree.Folder:
	case mask&unix.X_OK != 0 && attr.Mode&0o111 == 0:
		return syscall.EACCES
	default:
		actions = actionsOf(mask&(unix.R_OK|unix.X_OK) != 0, mask&unix.W_OK != 0)
	}
	return n.failure(n.callerOf(ctx).may(n.item.Path(), actions...))
}

func actionsOf(reads, writes bool) (actions []rules.Action) {
	if reads {
		actions = append(actions, rules.Read)
	}
	if writes {
		actions = append(actions, rules.Write)
	}
	return actions
}

func (n *node) Readlink(ctx context.Context) ([]byte, syscall.Errno) {
	if err := n.callerOf(ctx).may(n.item.Path(), rules.Read); err != nil {
		return nil, n.failure(err)
	}
	target, err := n.item.ReadLink()
	return []byte(target), n.failure(err)
}

// Statfs tells the quota. Without one it tells the room that a file has while it is written.
func (n *node) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	var temp syscall.Statfs_t
	err := syscall.Statfs(os.TempDir(), &temp)
	out.FromStatfsT(&temp)
	used, quota := n.bucket.Usage()
	if quota.Bytes > 0 {
		out.Bsize, out.Frsize, out.Blocks = blockBytes, blockBytes, blocksOf(quota.Bytes)
		out.Bfree = out.Blocks - min(blocksOf(used.Bytes), out.Blocks)
		out.Bavail = out.Bfree
	}
	if quota.Files > 0 {
		out.Files, out.Ffree = uint64(quota.Files), uint64(max(quota.Files-used.Files, 0))
	}
	return fs.ToErrno(err)
}

func blocksOf(bytes int64) uint64 { return (uint64(bytes) + blockBytes - 1) / blockBytes }

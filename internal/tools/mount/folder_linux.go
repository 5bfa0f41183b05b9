package mount

import (
	"context"
	"errors"
	"os"
	"path"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/stowhub/stowhub/internal/tools/mount/rules"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

var _ interface {
	fs.NodeLookuper
	fs.NodeOpendirer
	fs.NodeReaddirer
	fs.NodeMkdirer
	fs.NodeSymlinker
	fs.NodeLinker
	fs.NodeCreater
	fs.NodeUnlinker
	fs.NodeRmdirer
	fs.NodeRenamer
} = (*node)(nil)

func (n *node) pathOf(name string) string { return path.Join(n.item.Path(), name) }

// entry answers a request that finds or makes the name.
func (n *node) entry(ctx context.Context, name string, item *tree.Node, err error, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	if err != nil {
		return nil, n.errno(n.pathOf(name), err)
	}
	attr := item.Attr()
	n.describe(attr, &out.Attr)
	return n.NewInode(ctx, &node{mountedItem: mountedItem{n.mounted, item}}, fs.StableAttr{Mode: fileTypes[attr.Kind], Ino: attr.ID}), 0
}

// Lookup lets anyone pass through a folder. The kernel takes a refusal for the folder's removal,
// and would pull it from under every process that works in it.
func (n *node) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	item, err := n.item.Lookup(name)
	if err != nil || item.Attr().Kind != tree.Folder {
		if denial := n.callerOf(ctx).maySee(n.pathOf(name)); denial != nil {
			err = denial
		}
	}
	return n.entry(ctx, name, item, err, out)
}

func (n *node) Opendir(ctx context.Context) syscall.Errno {
	return n.failure(n.callerOf(ctx).may(n.item.Path(), rules.List))
}

func (n *node) Readdir(ctx context.Context) (fs.DirStream, syscall.Errno) {
	entries, err := n.item.Entries()
	asker, folder := n.callerOf(ctx), n.item.Path()
	shown := []fuse.DirEntry{{Name: ".", Mode: syscall.S_IFDIR, Ino: n.StableAttr().Ino}, {Name: "..", Mode: syscall.S_IFDIR}}
	for _, e := range entries {
		if !asker.hides(path.Join(folder, e.Name)) {
			shown = append(shown, fuse.DirEntry{Name: e.Name, Mode: fileTypes[e.Kind], Ino: e.ID})
		}
	}
	return fs.NewListDirStream(shown), n.failure(err)
}

func (n *node) Mkdir(ctx context.Context, name string, mode uint32, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	if err := n.callerOf(ctx).may(n.pathOf(name), rules.Write); err != nil {
		return nil, n.failure(err)
	}
	item, err := n.item.MakeFolder(name, mode&permissionBits)
	return n.entry(ctx, name, item, err, out)
}

func (n *node) Symlink(ctx context.Context, target, name string, out *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	if err := n.callerOf(ctx).may(n.pathOf(name), rules.Write); err != nil {
		return nil, n.failure(err)
	}
	item, err := n.item.MakeLink(name, target)
	return n.entry(ctx, name, item, err, out)
}

// Link refuses as FAT does, which git and others know to work around.
func (*node) Link(context.Context, fs.InodeEmbedder, string, *fuse.EntryOut) (*fs.Inode, syscall.Errno) {
	return nil, syscall.EPERM
}

func (n *node) Create(ctx context.Context, name string, flags, mode uint32, out *fuse.EntryOut) (*fs.Inode, fs.FileHandle, uint32, syscall.Errno) {
	if err := n.callerOf(ctx).may(n.pathOf(name), actionsOf(tree.Reads(int(flags)), true)...); err != nil {
		return nil, nil, 0, n.failure(err)
	}
	item, handle, err := n.item.Create(name, mode&permissionBits, int(flags))
	if errors.Is(err, syscall.EEXIST) && int(flags)&os.O_EXCL == 0 {
		// A listing brought the name since it was looked up, so the kernel is to look again.
		err = syscall.ESTALE
	}
	inode, errno := n.entry(ctx, name, item, err, out)
	return inode, &file{mountedItem{n.mounted, item}, handle}, openFlags, errno
}

func (n *node) Unlink(ctx context.Context, name string) syscall.Errno {
	err := n.callerOf(ctx).may(n.pathOf(name), rules.Delete)
	if err == nil {
		err = n.item.Remove(name)
	}
	return n.finalErrno(n.pathOf(name), err)
}

func (n *node) Rmdir(ctx context.Context, name string) syscall.Errno { return n.Unlink(ctx, name) }

func (n *node) Rename(ctx context.Context, name string, target fs.InodeEmbedder, newName string, flags uint32) syscall.Errno {
	if flags&^unix.RENAME_NOREPLACE != 0 {
		return syscall.EINVAL
	}
	folder := target.(*node)
	err := n.item.Rename(name, folder.item, newName, flags == 0, n.callerOf(ctx).mayMove)
	return n.finalErrno(folder.pathOf(newName), err)
}

package mount

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

// Supported reports whether Serve works on this system.
const Supported = true

const maxRequestBytes = 1 << 20

// mounted is what all nodes of a mount share.
type mounted struct {
	Options
	dir    string
	owner  fuse.Owner
	bucket *tree.Tree

	toldOfBackups sync.Once
}

// Serve mounts the bucket of hub's key on the empty folder dir, until ctx ends or it is unmounted.
func Serve(ctx context.Context, dir string, hub *client.Client, opts Options) error {
	dir, err := checkMountPoint(dir)
	if err != nil {
		return err
	}
	bucket, err := tree.Load(ctx, hub, opts.Options)
	if err != nil {
		return err
	}
	m := &mounted{Options: opts, dir: dir, owner: *fuse.CurrentOwner(), bucket: bucket}
	server, err := m.start(bucket.Root(), hub.Address())
	if err != nil {
		return errors.Join(fmt.Errorf("cannot mount %s, which needs /dev/fuse and, but for root, the package fuse3: %s", dir, strings.TrimSpace(err.Error())), bucket.Close())
	}
	unmounted := make(chan struct{})
	go func() {
		server.Wait()
		close(unmounted)
	}()
	opts.Ready()
	select {
	case <-unmounted:
	case <-ctx.Done():
		err = detach(dir)
	}
	opts.Unmounted()
	return errors.Join(err, bucket.Close())
}

func (m *mounted) start(root *tree.Node, address string) (*fuse.Server, error) {
	// The zero timeouts make the kernel ask about every name, for every process.
	nodes := fs.NewNodeFS(&node{mountedItem: mountedItem{m, root}}, &fs.Options{NullPermissions: true, RootStableAttr: &fs.StableAttr{Ino: root.Attr().ID}})
	opts := fuse.MountOptions{
		Name: "stowhub", FsName: address, AllowOther: m.AllowOther, DirectMount: true,
		MaxWrite: maxRequestBytes, SyncRead: true, DisableXAttrs: true, DisableSplice: true,
		// The attributes that it would send with each name could not be kept.
		DisableReadDirPlus: true,
		ExtraCapabilities:  fuse.CAP_ATOMIC_O_TRUNC | fuse.CAP_DIRECT_IO_ALLOW_MMAP,
	}
	if m.ReadOnly {
		opts.Options = []string{"ro"}
	}
	server, err := fuse.NewServer(appendAware{nodes}, m.dir, &opts)
	if err != nil {
		return nil, err
	}
	go server.Serve()
	return server, server.WaitMount()
}

// checkMountPoint returns the real path of dir.
func checkMountPoint(dir string) (string, error) {
	folder, err := os.OpenFile(dir, syscall.O_DIRECTORY, 0)
	if err == nil {
		defer folder.Close()
		_, err = folder.Readdirnames(1)
	}
	switch {
	case errors.Is(err, syscall.ENOTCONN):
		return "", fmt.Errorf("%s is a mount whose program has died; 'fusermount3 -u' removes it", dir)
	case err == nil:
		return "", fmt.Errorf("%s is not empty, and a mount would hide what it holds", dir)
	case !errors.Is(err, io.EOF):
		return "", fmt.Errorf("the mount needs an empty folder: %w", err)
	}
	if dir, err = filepath.Abs(dir); err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(dir)
}

// detach unmounts dir even if a process is still in it.
func detach(dir string) error {
	if syscall.Unmount(dir, syscall.MNT_DETACH) == nil {
		return nil
	}
	helper, err := exec.LookPath("fusermount3")
	if err != nil {
		helper = "fusermount"
	}
	if said, err := exec.Command(helper, "-u", "-z", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot unmount %s: %w: %s", dir, err, strings.TrimSpace(string(said)))
	}
	return nil
}

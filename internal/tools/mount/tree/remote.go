package tree

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"syscall"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

// ErrChanged reports that a file was changed elsewhere.
var ErrChanged = errors.New("it was changed elsewhere")

func (n *Node) objectName() string { return objectName(n.attr.Kind, n.Path()) }

// revalidate asks the hub for n's version. After ESTALE the kernel looks the name up again.
func (n *Node) revalidate() error {
	if n.gone {
		return syscall.ESTALE
	}
	if n.writers > 0 {
		return nil
	}
	info, err := n.tree.hub.Stat(n.tree.reads, n.tree.hub.Address(), n.objectName())
	n.tree.mu.Lock()
	defer n.tree.mu.Unlock()
	switch {
	case errors.Is(err, client.ErrNotFound):
		n.vanish()
	case err != nil:
		return err
	case n.adopt(versionOf(info)) == n:
		return nil
	}
	return syscall.ESTALE
}

// get opens a part of the version that n stands for, and of no other.
func (n *Node) get(span client.Range) (*client.File, error) {
	if n.gone || n.stored == nil {
		return nil, ErrChanged
	}
	file, err := n.tree.hub.Get(n.tree.reads, n.tree.hub.Address(), n.objectName(), span)
	if errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrRange) {
		return nil, ErrChanged
	}
	if err == nil && !n.stored.is(versionOf(file.FileInfo)) {
		_ = file.Body.Close()
		return nil, ErrChanged
	}
	return file, err
}

func (t *Tree) delete(name string) error {
	if err := t.hub.Delete(t.ctx, name); !errors.Is(err, client.ErrNotFound) {
		return err
	}
	return nil
}

// deleteVersion leaves a file that has changed since, and warns of it.
func (t *Tree) deleteVersion(name, etag string) error {
	err := t.deleteIfMatch(name, etag)
	if errors.Is(err, ErrChanged) {
		t.opts.Warn(name, err)
		return nil
	}
	return err
}

var errSpared = fmt.Errorf("%w, so that version stays", ErrChanged)

// deleteIfMatch fails with ErrChanged. Where a hub has no conditional delete, a change between
// the look and the delete is still lost.
func (t *Tree) deleteIfMatch(name, etag string) (err error) {
	var info client.FileInfo
	if t.features.DeletesIfMatch && etag != "" {
		err = t.hub.DeleteIfMatch(t.ctx, name, etag)
	} else if info, err = t.hub.Stat(t.ctx, t.hub.Address(), name); err == nil {
		if etag != "" && !sameETag(info.ETag, etag) {
			return errSpared
		}
		err = t.delete(name)
	}
	switch {
	case errors.Is(err, client.ErrNotFound):
		return nil
	case errors.Is(err, client.ErrPrecondition):
		return errSpared
	}
	return err
}

func (t *Tree) put(name string, content *io.SectionReader, opts client.PutOptions) (version, error) {
	stored, err := t.hub.Put(t.ctx, name, content, opts)
	return version{
		etag: stored.ETag, contentType: opts.ContentType, size: content.Size(), modified: time.Now(), own: opts.Modified, knowsOwn: !opts.Modified.IsZero(),
	}, err
}

// ifAbsent returns opts for a name that must be free.
func ifAbsent(opts client.PutOptions) client.PutOptions {
	opts.IfMatch, opts.IfAbsent = "", true
	return opts
}

// putAside makes a conflict copy, and returns its name in the folder of name.
func (t *Tree) putAside(kind Kind, name string, content *io.SectionReader, opts client.PutOptions) (string, version, error) {
	aside := conflictName(name, path.Ext(name))
	// A private mark may reach into the extension, and then covers only a name that starts with all of it.
	if private, err := t.hub.PrivatePrefixes(t.ctx); (err != nil && !errors.Is(err, client.ErrNotFound)) || (auth.Covers(private, name) && !auth.Covers(private, aside)) {
		aside = conflictName(name, "")
	}
	stored, err := t.put(objectName(kind, aside), content, ifAbsent(opts))
	return path.Base(aside), stored, err
}

// outcome is where a store put its bytes.
type outcome struct {
	ours version
	// aside is the conflict copy's name in the same folder, if the name itself holds theirs.
	aside  string
	theirs version
}

func (o outcome) conflict() error {
	if o.aside == "" {
		return nil
	}
	return fmt.Errorf("%w, so this version is in %s; read or delete the other one before you replace it", ErrChanged, o.aside)
}

// store writes content under the condition in opts, or beside the file if that has changed.
func (t *Tree) store(kind Kind, name string, content *io.SectionReader, opts client.PutOptions) (outcome, error) {
	ours, err := t.put(objectName(kind, name), content, opts)
	if !errors.Is(err, client.ErrPrecondition) {
		return outcome{ours: ours}, err
	}
	theirs, same, err := t.compare(objectName(kind, name), content)
	switch {
	case same:
		// An earlier try went through, and its reply was lost.
		return outcome{ours: theirs}, nil
	case errors.Is(err, client.ErrNotFound) && !opts.IfAbsent:
		return t.store(kind, name, content, ifAbsent(opts))
	case err != nil && !errors.Is(err, client.ErrNotFound):
		return outcome{}, err
	}
	aside, ours, err := t.putAside(kind, name, content, opts)
	return outcome{ours, aside, theirs}, err
}

func (t *Tree) compare(name string, content *io.SectionReader) (theirs version, same bool, err error) {
	file, err := t.hub.Get(t.ctx, t.hub.Address(), name, client.Range{})
	if err != nil {
		return theirs, false, err
	}
	defer file.Body.Close()
	if theirs = versionOf(file.FileInfo); theirs.size != content.Size() {
		return theirs, false, nil
	}
	remote, local := sha256.New(), sha256.New()
	_, remoteErr := io.Copy(remote, file.Body)
	_, localErr := io.Copy(local, io.NewSectionReader(content, 0, content.Size()))
	err = errors.Join(remoteErr, localErr)
	return theirs, err == nil && bytes.Equal(remote.Sum(nil), local.Sum(nil)), err
}

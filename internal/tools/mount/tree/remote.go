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

// deleteVersion leaves a file that has changed since. A hub has no conditional delete, so a change
// between the two requests is still lost.
func (t *Tree) deleteVersion(name, etag string) error {
	info, err := t.hub.Stat(t.ctx, t.hub.Address(), name)
	switch {
	case errors.Is(err, client.ErrNotFound):
		return nil
	case err != nil:
		return err
	case etag != "" && !sameETag(info.ETag, etag):
		t.opts.Warn(name, fmt.Errorf("%w, so that version stays", ErrChanged))
		return nil
	}
	return t.delete(name)
}

func (t *Tree) put(name string, content *io.SectionReader, opts client.PutOptions) (version, error) {
	stored, err := t.hub.Put(t.ctx, name, content, opts)
	return version{etag: stored.ETag, contentType: opts.ContentType, size: content.Size(), modified: time.Now()}, err
}

// putAside makes a conflict copy, and returns its name in the folder of name.
func (t *Tree) putAside(kind Kind, name string, content *io.SectionReader, contentType string) (string, version, error) {
	aside := conflictName(name)
	stored, err := t.put(objectName(kind, aside), content, client.PutOptions{ContentType: contentType, IfAbsent: true})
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
		return t.store(kind, name, content, client.PutOptions{ContentType: opts.ContentType, IfAbsent: true})
	case err != nil && !errors.Is(err, client.ErrNotFound):
		return outcome{}, err
	}
	aside, ours, err := t.putAside(kind, name, content, opts.ContentType)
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

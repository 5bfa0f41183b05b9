// Package tree shows the flat names of a bucket as folders, files and links, and makes changes to
// them requests to the hub. It knows nothing of FUSE. A syscall.Errno is an ordinary refusal, and
// any other error has a cause worth showing.
package tree

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/stowhub/stowhub/client"
)

const maxFormerlySeen = 10_000

// Options configure a Tree.
type Options struct {
	// UnsentDir receives the changes that the hub did not take.
	UnsentDir string
	// Warn is told of what goes wrong where no caller can be.
	Warn func(path string, err error)
}

// Tree is a key's bucket. Its locks are taken in the order layout, a node's turn, its folder's
// turn, listing, mu.
type Tree struct {
	// reads ends when Close begins, and ctx when it is done.
	ctx, reads          context.Context
	cancel, cancelReads context.CancelFunc
	hub                 *client.Client
	opts                Options
	features            client.Features
	usage               usageCache
	// maxSize is that of the largest file that the hub takes.
	maxSize     int64
	root        *Node
	unsentBytes atomic.Int64
	toldOfTimes sync.Once

	// layout is held for reading by every operation, and for writing while a folder is renamed.
	layout sync.RWMutex
	closed bool

	listing sync.Mutex

	// mu guards what follows and the fields of every node. It is never held across a request.
	mu     sync.Mutex
	lastID uint64
	// changed holds the paths that the listing in flight may be wrong about. It is nil without one.
	changed map[string]bool
	drafted map[*Node]bool
	// formerlySeen has Node.seen of the latest files that were deleted elsewhere, by path.
	formerlySeen *simplelru.LRU[string, string]
}

// Load lists the bucket of hub's key. ctx ends only this call.
func Load(ctx context.Context, hub *client.Client, opts Options) (*Tree, error) {
	info, err := hub.Info(ctx)
	if err != nil {
		return nil, err
	}
	t := &Tree{hub: hub, opts: opts, features: info.Features, maxSize: info.MaxUploadBytes(), drafted: map[*Node]bool{}}
	// A caller's signal must not cut off an upload, so requests last as long as the tree does.
	t.ctx, t.cancel = context.WithCancel(context.WithoutCancel(ctx))
	t.reads, t.cancelReads = context.WithCancel(t.ctx)
	t.formerlySeen, _ = simplelru.NewLRU[string, string](maxFormerlySeen, nil) // fails only for a size under 1
	t.root = t.newNode(Folder)
	defer context.AfterFunc(ctx, t.cancel)()
	if err := t.root.list(); err != nil {
		t.cancel()
		return nil, err
	}
	return t, nil
}

// Root returns the top folder.
func (t *Tree) Root() *Node { return t.root }

var errUnsent = errors.New("not every open file could be stored")

// Close stores the changes to files that are still open. Every later change fails.
func (t *Tree) Close() (err error) {
	t.cancelReads()
	t.layout.Lock()
	defer t.layout.Unlock()
	defer t.cancel()
	t.closed = true
	var outcome error
	for n := range t.drafted {
		if !n.draft.dirty || n.gone {
			continue
		}
		// A hub that does not answer would take a minute for each file.
		name := n.Path()
		if !errors.Is(outcome, client.ErrUnavailable) {
			outcome = n.saveUnfinished()
		}
		if !n.conclude(name, outcome) {
			err = errUnsent
		}
	}
	return err
}

// locked runs change under mu.
func (t *Tree) locked(change func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change()
}

package backup

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/errgroup"
)

// cachedBlocks spares a second download of a pack whose files are spread over the snapshot.
const cachedBlocks = 16

// Restored counts the files of a restore.
type Restored struct {
	Files  int64 `json:"files"`
	Bytes  int64 `json:"bytes"`
	Failed int64 `json:"failed"`
	// Present counts the files that were there with the right bytes, and are not among Files.
	Present int64 `json:"present"`
}

// step is an entry to begin, or the next extent of the last one.
type step struct {
	entry  *entry
	found  found
	extent extent
}

// batch is steps that need at most one block.
type batch struct {
	id    blockID
	block func() ([]byte, error)
	steps []step
}

// Restore writes a snapshot, or only the path within, under dir. It replaces nothing there, and goes
// on where an earlier restore into dir ended.
func (r *Repository) Restore(ctx context.Context, s Snapshot, within, dir string, observer Observer) (Restored, error) {
	if dir == "" {
		return Restored{}, errors.New("the folder's name is empty: name one to restore into, or . for this one")
	}
	within, err := r.find(ctx, s, within)
	if err != nil {
		return Restored{}, err
	}
	out, err := newTree(dir, r.partialNames(), observer)
	if err != nil {
		return Restored{}, err
	}
	batches := make(chan batch, parallel)
	group, ctx := errgroup.WithContext(ctx)
	p := &planner{repo: r, batches: batches, partialName: out.partialName, linked: map[string]bool{}}
	if !out.isNew {
		p.target = out.top
	}
	group.Go(func() error {
		defer close(batches)
		return p.plan(ctx, s, within)
	})
	group.Go(func() error {
		for b := range batches {
			if err := out.apply(b); err != nil {
				return err
			}
		}
		return nil
	})
	err = group.Wait()
	out.close(err == nil)
	return out.totals, err
}

// planner sends the work in order, and begins each download as far ahead as the channel allows.
type planner struct {
	repo    *Repository
	batches chan<- batch
	// target is nil if it is new, and so has nothing to compare.
	target      *os.Root
	partialName func(path string) string

	cache   *lru.Cache[blockID, func() ([]byte, error)]
	current batch
	// linked holds the files of which a name is on its way.
	linked map[string]bool
}

func (p *planner) plan(ctx context.Context, s Snapshot, within string) error {
	p.cache, _ = lru.New[blockID, func() ([]byte, error)](cachedBlocks) // fails only for a size below 1
	for e, err := range p.repo.entries(ctx, s) {
		if err == nil && len(p.current.steps) >= maxWaiting {
			err = p.send(ctx)
		}
		if err == nil && (isUnder(e.path, within) || isUnder(within, e.path)) {
			err = p.add(ctx, e)
		}
		if err != nil {
			return cmp.Or(p.send(ctx), err)
		}
	}
	return p.send(ctx)
}

func (p *planner) send(ctx context.Context) error {
	select {
	case p.batches <- p.current:
	case <-ctx.Done():
	}
	p.current = batch{}
	return ctx.Err()
}

func (p *planner) add(ctx context.Context, e entry) error {
	there, err := p.inspect(ctx, e)
	if err != nil {
		return err
	}
	p.current.steps = append(p.current.steps, step{entry: &e, found: there})
	// A later name needs its blocks only if it cannot be linked.
	needed := !p.linked[e.link]
	if e.link != "" && there.obstacle == nil {
		p.linked[e.link] = true
	}
	for _, x := range e.extents[there.extents:] {
		if !x.block.isHole() && x.block != p.current.id {
			if err := p.send(ctx); err != nil {
				return err
			}
			block := p.block(ctx, x.block)
			if p.current.id, p.current.block = x.block, block; needed {
				go func() { _, _ = block() }()
			}
		}
		p.current.steps = append(p.current.steps, step{extent: x})
	}
	return nil
}

// block returns a function that downloads it at most once.
func (p *planner) block(ctx context.Context, id blockID) func() ([]byte, error) {
	block, cached := p.cache.Get(id)
	if !cached {
		block = sync.OnceValues(func() ([]byte, error) { return p.repo.getBlock(ctx, id) })
		p.cache.Add(id, block)
	}
	return block
}

func (x extent) in(block []byte) ([]byte, error) {
	if x.offset+x.length > uint64(len(block)) {
		return nil, errBadManifest
	}
	return block[x.offset:][:x.length], nil
}

func (t *tree) apply(b batch) error {
	for _, s := range b.steps {
		var data []byte
		var err error
		if s.entry == nil && t.file != nil && !s.extent.block.isHole() {
			if data, err = b.block(); err == nil {
				data, err = s.extent.in(data)
			}
		}
		switch {
		case s.entry != nil:
			err = t.begin(*s.entry, s.found)
		case err == nil:
			err = t.write(data, int64(s.extent.length))
		case IsDamage(err):
			err = t.settle(err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Package slots bounds how many of something are open at once: in all, and for one holder.
package slots

import "sync"

// Pool is safe for concurrent use.
type Pool[Holder comparable] struct {
	most, mostEach int

	mu    sync.Mutex
	total int
	held  map[Holder]int
}

// New returns a pool of most slots, of which one holder gets up to mostEach.
func New[Holder comparable](most, mostEach int) *Pool[Holder] {
	return &Pool[Holder]{most: most, mostEach: mostEach, held: map[Holder]int{}}
}

// Take reports whether holder got a slot.
func (p *Pool[Holder]) Take(holder Holder) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.total >= p.most || p.held[holder] >= p.mostEach {
		return false
	}
	p.total++
	p.held[holder]++
	return true
}

// Release gives back a slot that holder took.
func (p *Pool[Holder]) Release(holder Holder) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.total--
	if p.held[holder]--; p.held[holder] == 0 {
		delete(p.held, holder)
	}
}

package usage

import (
	"context"

	"github.com/stowhub/stowhub/drivers"
)

// Move implements drivers.Mover.
func (m *Meter) Move(ctx context.Context, from drivers.Source, to drivers.Path, opts drivers.MoveOptions) (drivers.FileInfo, error) {
	quota, err := m.quotaForChange(ctx, to.Bucket)
	if err != nil {
		return drivers.FileInfo{}, err
	}
	move := func() (drivers.FileInfo, error) { return drivers.Move(ctx, m.DriverModel, from, to, opts) }
	if m.tally != nil {
		return m.tally.move(ctx, to, quota, move)
	}
	return move()
}

// move counts only the file that is replaced. A move that stops halfway leaves a copy, so a bucket
// that is past its quota is refused, or it could grow without end.
func (t *tally) move(ctx context.Context, to drivers.Path, quota drivers.Usage, move func() (drivers.FileInfo, error)) (drivers.FileInfo, error) {
	c, done := t.use(to.Bucket)
	defer done()
	if quota == (drivers.Usage{}) {
		defer c.unmeasured.Store(true)
		return move()
	}
	replaced, err := t.sizeOf(ctx, to)
	if err == nil {
		err = t.checkWithin(ctx, c, quota)
	}
	if err != nil {
		return drivers.FileInfo{}, err
	}
	moved, err := move()
	c.settle(drivers.Usage{}.Minus(replaced), err)
	return moved, err
}

// checkWithin fails with a *drivers.QuotaError if the bucket is past its quota.
func (t *tally) checkWithin(ctx context.Context, c *count, quota drivers.Usage) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := t.refresh(ctx, c, false); err != nil {
		return err
	}
	if used := c.shared.Plus(c.unsent); quota.Admit(drivers.Usage{}, used) != nil {
		return &drivers.QuotaError{Quota: quota, Used: used, Needed: drivers.Usage{Files: 1}}
	}
	return nil
}

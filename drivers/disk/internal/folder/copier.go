package folder

import (
	"context"
	"io"
	"math"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

const copyStep = 16 << 20

// Copier puts files into another folder, and counts their bytes.
type Copier struct {
	ctx            context.Context
	Linked, Copied int64
}

// NewCopier returns a Copier that fails once ctx has ended.
func NewCopier(ctx context.Context) *Copier { return &Copier{ctx: ctx} }

// Link shares a file that never changes, or copies it where that cannot be done.
func (c *Copier) Link(from string, to Folder, name string) error {
	stat, err := to.FS.Stat(from)
	if err != nil {
		return err
	}
	if to.FS.Link(from, to.Path(name)) != nil {
		return c.Copy(from, to, name)
	}
	c.Linked += stat.Size()
	return c.ctx.Err()
}

// Copy copies a whole file.
func (c *Copier) Copy(from string, to Folder, name string) error {
	return c.CopyStart(from, to, name, math.MaxInt64)
}

// CopyStart copies up to size bytes of a file.
func (c *Copier) CopyStart(from string, to Folder, name string, size int64) error {
	source, err := to.FS.Open(from)
	if err != nil {
		return err
	}
	defer fault.CloseQuietly(source)
	return to.Write(name, func(w io.Writer) error {
		for size > 0 && c.ctx.Err() == nil {
			n, err := io.Copy(w, io.LimitReader(source, min(size, copyStep)))
			if c.Copied, size = c.Copied+n, size-n; n == 0 || err != nil {
				return err
			}
		}
		return c.ctx.Err()
	})
}

package disk

import (
	"cmp"
	"context"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
)

// Move implements drivers.Mover, in one atomic step.
func (d *Driver) Move(ctx context.Context, from drivers.Source, to drivers.Path, opts drivers.MoveOptions) (drivers.FileInfo, error) {
	metadata, err := drivers.WriteOptions{Metadata: opts.Metadata}.FinalMetadata()
	if err != nil {
		return drivers.FileInfo{}, err
	}
	var e index.Entry
	err = d.edit(ctx, to.Bucket, func(ed editor) (err error) {
		switch e, err = ed.Entry(from.Path); {
		case err != nil:
			return err
		case e.ETag != from.ETag:
			return drivers.ErrBusy
		case e.Permanent:
			return drivers.ErrPermanent
		case from.Path == to:
			return drivers.ErrBadPath
		}
		if err := cmp.Or(ed.makeWay(to, drivers.WriteOptions{Condition: opts.Condition}), ed.checkRoom(to.Bucket, false)); err != nil {
			return err
		}
		e.ContentType, e.Attributes, e.Modified = opts.ContentType, string(metadata), time.Now().Truncate(time.Millisecond)
		// In this order, whoever follows the change log never has the file under neither name.
		if e, err = ed.put(to, e); err != nil {
			return err
		}
		_, err = ed.remove(from.Path, drivers.RemoveOptions{})
		return err
	})
	if err != nil {
		return drivers.FileInfo{}, err
	}
	return e.Info(to.Name), nil
}

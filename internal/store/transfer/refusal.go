package transfer

import (
	"context"
	"errors"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// refusals in a row, each while the target takes another file, count as final.
const refusals = 3

var canaryPath = drivers.Path{Bucket: drivers.StateBucket, Name: "canary"}

// RefusedError is a failure of the target with one file, while it takes others.
type RefusedError struct{ Err error }

func (e RefusedError) Error() string {
	return "the store refuses it and takes others: " + e.Err.Error()
}

func (e RefusedError) Unwrap() error { return e.Err }

// Insist tells an outage from a refusal of one file. It is given the first failure of change, and
// repeats that for as long as the target takes another write.
func (c *Copier) Insist(ctx context.Context, err error, change func() error) error {
	for try := 1; errors.Is(err, drivers.ErrUnavailable) || errors.Is(err, drivers.ErrFull); try++ {
		if errors.As(err, new(SourceError)) || !c.takesWrites(ctx) {
			break
		}
		if try == refusals {
			return RefusedError{err}
		}
		err = change()
	}
	return err
}

func (c *Copier) takesWrites(ctx context.Context) bool {
	_, err, _ := c.canaries.Do("", func() (any, error) {
		_, err := c.to.Write(ctx, canaryPath, strings.NewReader("A copy tested this store, and this file may be deleted."), drivers.WriteOptions{ContentType: "text/plain"})
		if err == nil {
			// A file may also fail because reads or deletes do.
			_, err = c.to.Stat(ctx, canaryPath)
			err = errors.Join(err, c.to.Purge(ctx, canaryPath))
		}
		return nil, err
	})
	return err == nil
}

package hubcopy

import (
	"context"
	"io"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

// hubWriter lets transfer write to a hub, which gives each file an ETag and a time of its own.
type hubWriter struct{ hub *client.Client }

func (w hubWriter) Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	stored, err := w.hub.Put(ctx, path.Name, body, client.PutOptions{ContentType: opts.ContentType, IfAbsent: opts.Condition.IfAbsent, Permanent: opts.Permanent})
	return drivers.FileInfo{Name: path.Name, Permanent: stored.Permanent}, err
}

// asDriverInfo keeps what one hub can pass to another.
func asDriverInfo(info client.FileInfo) drivers.FileInfo {
	return drivers.FileInfo{Name: info.Name, ContentType: info.ContentType, Permanent: info.Permanent}
}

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
	stored, err := w.hub.Put(ctx, path.Name, body, client.PutOptions{
		ContentType: opts.ContentType, IfAbsent: opts.Condition.IfAbsent, Permanent: opts.Permanent,
		ContentEncoding: opts.Metadata.Get(drivers.ContentEncoding), Metadata: string(opts.Metadata),
	})
	return drivers.FileInfo{Name: path.Name, Permanent: stored.Permanent}, err
}

// describe keeps what one hub can pass to another.
func describe(ctx context.Context, hub *client.Client, info client.FileInfo) (drivers.FileInfo, error) {
	text, err := hub.Metadata(ctx, info.Name)
	metadata := drivers.Metadata(text)
	if metadata == "" && info.ContentEncoding != "" {
		metadata = drivers.NewMetadata(map[string]string{drivers.ContentEncoding: info.ContentEncoding})
	}
	return drivers.FileInfo{Name: info.Name, ContentType: info.ContentType, Permanent: info.Permanent, Metadata: metadata}, err
}

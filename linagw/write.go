package linagw

import (
	"cmp"
	"context"
	"io"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

func (g *Gateway) write(ctx context.Context, r *request) error {
	var token []byte
	if g.accounts != nil {
		prefix := make([]byte, tokenLength+1)
		if _, err := io.ReadFull(r, prefix); err != nil || prefix[tokenLength] != 0 {
			return errBadToken
		}
		token = prefix[:tokenLength]
	}
	path, err := g.authorize(r, token)
	if err != nil {
		return err
	}
	opts := drivers.WriteOptions{
		ContentType: cmp.Or(mediatype.Of(path.Name), mediatype.Default),
		SizeHint:    r.unread,
		Compress:    r.flags&flagCompress != 0,
		Reencode:    r.flags&flagCompress != 0 && r.flags&flagCover != 0,
	}
	var body io.Reader = r
	if token != nil {
		sealed := &sealedBody{ctx: ctx, request: r, token: token, budget: g.decryptBudget}
		defer sealed.release()
		body, opts.SizeHint = sealed, max(r.unread-sealOverhead, 0)
	}
	_, err = g.store.Write(ctx, path, body, opts)
	return err
}

func (g *Gateway) delete(ctx context.Context, r *request) error {
	path, err := g.authorizeWhole(r)
	if err != nil {
		return err
	}
	return g.store.Delete(ctx, path)
}

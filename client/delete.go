package client

import (
	"context"
	"fmt"
	"net/http"
)

// Delete removes a file of the client's address, or fails with ErrNotFound.
func (c *Client) Delete(ctx context.Context, name string) error { return c.delete(ctx, name, nil) }

// DeleteIfMatch is Delete of only the version with that ETag, or it fails with ErrPrecondition.
// Without Features.DeletesIfMatch it fails with errors.ErrUnsupported: such a hub would delete any.
func (c *Client) DeleteIfMatch(ctx context.Context, name, etag string) error {
	if etag == "" {
		return fmt.Errorf("%w: the ETag is empty", ErrPrecondition)
	}
	if err := c.require(ctx, "delete on a condition", func(f Features) bool { return f.DeletesIfMatch }); err != nil {
		return err
	}
	return c.delete(ctx, name, http.Header{"If-Match": {etag}})
}

func (c *Client) delete(ctx context.Context, name string, header http.Header) error {
	escaped, err := escapeName(name)
	if err != nil {
		return err
	}
	reply, err := c.send(ctx, request{
		method: http.MethodDelete,
		url:    c.hubURL + "/delete/" + c.address + "/" + escaped,
		header: header,
		signed: true,
	})
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

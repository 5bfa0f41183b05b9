package client

import (
	"context"
	"net/http"
)

// Delete removes a file of the client's address, or fails with ErrNotFound.
func (c *Client) Delete(ctx context.Context, name string) error {
	escaped, err := escapeName(name)
	if err != nil {
		return err
	}
	reply, err := c.send(ctx, request{
		method: http.MethodDelete,
		url:    c.hubURL + "/delete/" + c.address + "/" + escaped,
		signed: true,
	})
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

package client

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strings"
)

// Event is one message of a change feed.
type Event struct {
	// ID resumes the feed after this event.
	ID string `json:"id"`
	// Kind is "write" or "delete"; "ready" at the start; "reset" if changes were missed, so that the
	// bucket has to be listed again; or "" for one that only moves the ID on.
	Kind string `json:"event"`
	Name string `json:"name,omitempty"`
}

// Watch yields the changes in the client's bucket after the event with that ID, or from now on if
// it is "". It ends with an error, which is ErrUnavailable if calling it again may help. Only
// Stowhub on a data folder has a change feed.
func (c *Client) Watch(ctx context.Context, prefix, after string) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		req := request{method: http.MethodGet, url: c.hubURL + "/changes/" + c.address + "?prefix=" + url.QueryEscape(prefix), signed: true}
		if after != "" {
			req.header = http.Header{"Last-Event-Id": {after}}
		}
		reply, err := c.send(ctx, req)
		if err != nil {
			yield(Event{}, err)
			return
		}
		defer func() { _ = reply.Body.Close() }()
		var event Event
		lines := bufio.NewScanner(reply.Body)
		for lines.Scan() {
			switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
			case "id":
				event.ID = value
			case "event":
				event.Kind = value
			case "data":
				// A line that was cut off has no blank one after it, and so is never yielded.
				_ = json.Unmarshal([]byte(value), &event)
			case "":
				if !yield(event, nil) {
					return
				}
				event = Event{}
			}
		}
		yield(Event{}, cmp.Or(lines.Err(), fmt.Errorf("%w: it ended the feed", ErrUnavailable)))
	}
}

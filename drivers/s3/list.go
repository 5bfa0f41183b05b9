package s3

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

// Where a store cuts a listing short and gives no token, ours is one of these and the last key.
// A store that lacks version 2 of the listing ignores start-after, and needs version 1's marker.
const afterKey, afterMarker = "\x00", "\x01"

var errStuckListing = errors.New("the store cuts a listing short, and gives no way to go on")

// query asks for one page. At most one of token, startAfter and marker is set.
type query struct {
	prefix, delimiter         string
	limit                     int
	token, startAfter, marker string
}

// page is the store's answer.
type page struct {
	objects   []drivers.FileInfo
	folders   []string
	token     string
	truncated bool
}

// unescape undoes encoding-type=url, which is needed since XML cannot carry every key.
func (p *page) unescape() (err error) {
	for i := 0; i < len(p.objects) && err == nil; i++ {
		p.objects[i].Name, err = url.QueryUnescape(p.objects[i].Name)
	}
	for i := 0; i < len(p.folders) && err == nil; i++ {
		p.folders[i], err = url.QueryUnescape(p.folders[i])
	}
	return err
}

// ends returns a key for each entry that nothing in that entry sorts after.
func (p page) ends() (keys []string) {
	for _, object := range p.objects {
		keys = append(keys, object.Name)
	}
	for _, folder := range p.folders {
		keys = append(keys, strings.TrimSuffix(folder, "/")+"0")
	}
	return keys
}

// pager gives a client its listings.
type pager func(context.Context, query) (page, error)

// List implements objects.Client.
func (fetch pager) List(ctx context.Context, q objects.Query) (found []objects.Object, next string, err error) {
	if q.Token == "" && q.After != "" {
		q.Token = afterKey + q.After
	}
	p, err := fetch.next(ctx, query{prefix: q.Prefix, limit: q.Limit}, q.Token)
	for _, object := range p.objects {
		found = append(found, objects.Object{FileInfo: object})
	}
	return found, p.token, err
}

// Folders implements objects.Client.
func (fetch pager) Folders(ctx context.Context, token string) ([]string, string, error) {
	p, err := fetch.next(ctx, query{delimiter: "/", limit: objects.MaxPage}, token)
	return p.folders, p.token, err
}

func (fetch pager) next(ctx context.Context, q query, token string) (page, error) {
	way, last := afterKey, ""
	switch {
	case strings.HasPrefix(token, afterKey):
		last, q.startAfter = token[1:], token[1:]
	case strings.HasPrefix(token, afterMarker):
		way, last, q.marker = afterMarker, token[1:], token[1:]
	default:
		q.token = token
	}
	p, err := fetch(ctx, q)
	ends := p.ends()
	switch {
	case err != nil:
		return page{}, err
	case q.startAfter != "" && slices.Contains(ends, last), q.startAfter != "" && len(ends) > 0 && slices.Max(ends) < last:
		q.startAfter = ""
		return fetch.next(ctx, q, afterMarker+last)
	case !p.truncated, p.token != "":
		return p, nil
	case len(ends) == 0 || slices.Max(ends) <= last:
		return page{}, errStuckListing
	}
	p.token = way + slices.Max(ends)
	return p, nil
}

package server

import (
	"errors"
	"fmt"
	"iter"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

type listener struct {
	*testing.T
	next func() (client.Event, error, bool)
}

func (r *running) listen(prefix, after string) listener {
	hub, err := client.New(r.url, client.Options{Key: r.key, NoRetries: true})
	kit.Check(r, err)
	next, stop := iter.Pull2(hub.Watch(r.Context(), prefix, after))
	r.Cleanup(stop)
	return listener{r.T, next}
}

// hears expects events such as "write a", and returns the ID of the last.
func (l listener) hears(events ...string) (id string) {
	l.Helper()
	for _, want := range events {
		event, err, _ := l.next()
		if got := strings.TrimSpace(event.Kind + " " + event.Name); got != want || err != nil {
			l.Fatalf("heard %q, %v; want %q", got, err, want)
		}
		id = event.ID
	}
	return id
}

func (l listener) endsWith(want error) {
	l.Helper()
	if event, err, _ := l.next(); !errors.Is(err, want) {
		l.Errorf("heard %+v, %v; want %v", event, err, want)
	}
}

func TestTheFeedShowsOneBucketAndResumesAcrossARestart(t *testing.T) {
	dir := t.TempDir()
	r, err := tryStart(t, dir, "")
	kit.Check(t, err)
	r.write(202, "before", "x")
	all, some, stranger := r.listen("", ""), r.listen("in/", ""), newKey(t)
	all.hears("ready")
	some.hears("ready")
	r.want(202, "POST "+r.url+"/store/"+stranger.Address()+"/in/other", r.token(stranger), "x")
	r.write(202, "out", "x")
	r.write(202, `in/"event:%20x`, "x")
	r.want(202, r.route("DELETE /delete", "out"), r.token(r.key), "")
	id := all.hears("write out")
	all.hears(`write in/"event: x`, "delete out")
	some.hears(`write in/"event: x`)
	r.shutDown()
	all.endsWith(client.ErrUnavailable)

	next, err := tryStart(t, dir, "")
	kit.Check(t, err)
	next.key = r.key
	next.listen("", id).hears("ready", `write in/"event: x`, "delete out")
	for _, lost := range []string{id + "000", "00000000-1", "nonsense"} {
		next.listen("", lost).hears("reset")
	}
}

func TestAfterARestoreTheFeedResetsWhoeverHeardOfLaterChanges(t *testing.T) {
	dir, restored := t.TempDir(), t.TempDir()
	r, err := tryStart(t, dir, "")
	kit.Check(t, err)
	l := r.listen("", "")
	l.hears("ready")
	r.write(202, "shared", "x")
	shared := l.hears("write shared")
	_, err = disk.Checkpoint(t.Context(), r.started.Disk.StorageRootDirectory, filepath.Join(restored, filepath.Base(r.started.Disk.StorageRootDirectory)), nil)
	kit.Check(t, err)
	r.write(202, "undone", "x")
	undone := l.hears("write undone")

	next, err := tryStart(t, restored, "")
	kit.Check(t, err)
	next.key = r.key
	next.write(202, "first", "x")
	next.write(202, "second", "x")
	next.listen("", shared).hears("ready", "write first", "write second")
	next.listen("", undone).hears("reset")
}

func TestTheFeedIsAuthorizedLikeListing(t *testing.T) {
	r := start(t, "")
	feed := "HEAD " + r.url + "/changes/" + r.key.Address()
	lister := r.access(r.token(r.key), `{"allow": ["list"], "prefix": "in/"}`)
	r.want(401, feed, "", "")
	r.want(401, feed, r.token(newKey(t)), "")
	r.want(401, feed, r.access(r.token(r.key), `{"allow": ["read", "write"]}`), "")
	r.want(401, feed+"?prefix=out/", lister, "")
	r.want(200, feed+"?prefix=in/", lister, "")

	l := r.listen("", "")
	l.hears("ready")
	r.want(202, "POST "+r.url+"/revoke-all/"+r.key.Address(), r.token(r.key), fmt.Sprintf(`{"oldestValidTimestamp": %d}`, time.Now().Unix()+100))
	l.endsWith(client.ErrUnavailable)
}

func TestAListenerThatReadsNothingHoldsUpNoWriter(t *testing.T) {
	r := start(t, "")
	deaf, err := net.Dial("tcp", r.HTTP.Addr().String())
	kit.Check(t, err)
	defer deaf.Close()
	kit.Check(t, deaf.(*net.TCPConn).SetReadBuffer(1))
	_, err = fmt.Fprintf(deaf, "GET /changes/%s HTTP/1.1\r\nHost: h\r\nAuthorization: bearer %s\r\n\r\n", r.key.Address(), r.token(r.key))
	kit.Check(t, err)
	l := r.listen("", "")
	l.hears("ready")
	// More events than the sockets hold.
	path := drivers.Path{Bucket: r.key.Address(), Name: strings.Repeat("<", drivers.MaxNameBytes)}
	for range 1500 {
		_, err := r.backend.Write(t.Context(), path, strings.NewReader(""), drivers.WriteOptions{})
		kit.Check(t, err)
	}
	for range 1500 {
		l.hears("write " + path.Name)
	}
}

func TestFeedsAreBoundedAndNeedALog(t *testing.T) {
	r := start(t, "")
	for range 16 {
		r.listen("", "").hears("ready")
	}
	contains(t, r.want(429, "GET "+r.url+"/changes/"+r.key.Address(), r.token(r.key), "").body, "16 for one address")

	r = start(t, onS3(testservers.S3(t)))
	contains(t, r.want(501, "GET "+r.url+"/changes/"+r.key.Address(), r.token(r.key), "").body, "keeps no change log")
}

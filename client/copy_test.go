package client_test

import (
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func errorOf(_ client.Stored, err error) error { return err }

func TestCopyMoveSetModifiedAndDeleteIfMatch(t *testing.T) {
	c, ctx, at := clientOf(t, realHub(t, hub.Options{})), t.Context(), time.Unix(5, 6).UTC()
	const odd = "d/é +%?#<"
	a, other := put(t, c, "a", "content"), put(t, c, "other", "other")
	kit.WantError(t, errorOf(c.Copy(ctx, "a", odd, client.CopyOptions{SourceETag: other.ETag})), client.ErrSourceChanged)
	kit.WantError(t, errorOf(c.Copy(ctx, "a", "other", client.CopyOptions{IfAbsent: true})), client.ErrPrecondition)
	kit.WantError(t, errorOf(c.Copy(ctx, "a\xff", "b", client.CopyOptions{})), client.ErrBadName)
	kit.Equal(t, kit.Must(c.Copy(ctx, "a", odd, client.CopyOptions{SourceETag: a.ETag})).ETag, a.ETag)
	kit.Must(c.Move(ctx, odd, "other", client.CopyOptions{IfMatch: other.ETag}))
	kit.WantError(t, errorOf(c.Move(ctx, odd, "b", client.CopyOptions{})), client.ErrNotFound)
	kit.WantError(t, errorOf(c.SetModified(ctx, "other", at, other.ETag)), client.ErrPrecondition)
	kit.Must(c.SetModified(ctx, "other", at, a.ETag))
	kit.Equal(t, kit.Must(c.Stat(ctx, c.Address(), "other")).Modified, at)
	kit.WantError(t, c.DeleteIfMatch(ctx, "other", other.ETag), client.ErrPrecondition)
	kit.WantError(t, c.DeleteIfMatch(ctx, "other", ""), client.ErrPrecondition)
	wantContent(t, c, "other", "content")
	kit.Check(t, c.DeleteIfMatch(ctx, "other", a.ETag))
	kit.WantError(t, c.DeleteIfMatch(ctx, "other", a.ETag), client.ErrNotFound)
}

func TestAHubWithoutFeaturesIsNotAskedForThem(t *testing.T) {
	c, ctx := clientOf(t, otherHub(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("it was sent %s", r.URL) })), t.Context()
	kit.WantError(t, errorOf(c.Copy(ctx, "a", "b", client.CopyOptions{})), errors.ErrUnsupported)
	kit.WantError(t, errorOf(c.Move(ctx, "a", "b", client.CopyOptions{})), errors.ErrUnsupported)
	kit.WantError(t, errorOf(c.SetModified(ctx, "a", time.Now(), "")), errors.ErrUnsupported)
	kit.WantError(t, c.DeleteIfMatch(ctx, "a", "x"), errors.ErrUnsupported)
}

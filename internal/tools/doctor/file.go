package doctor

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/stowhub/stowhub/client"
)

// Long and repetitive enough that a CDN which compresses will do so.
var firstText, secondText = strings.Repeat("first ", 400), strings.Repeat("second ", 400)

// checkFile takes a file through its life in an app. It returns the error of the first write.
func (v *visit) checkFile() error {
	file := v.newScratch("")
	defer func() {
		if file.remove() && file.stored {
			v.checkDeleted(file.url)
		}
	}()
	written, err := file.write(firstText, client.PutOptions{IfAbsent: true})
	if err != nil {
		v.explainWrite(err)
		return err
	}
	v.Pass("write", "stored %s", file.url)
	if read := v.checkRead(file.url); v.canRead {
		etag := read.Header.Get("ETag")
		v.checkRange(file.url)
		v.checkRevalidation(file.url, etag)
		if v.checkETag(file, etag, written) {
			v.checkFreshness(file.url)
		}
	}
	v.checkConditions(file)
	v.checkListing(file)
	return nil
}

func (v *visit) explainWrite(err error) {
	switch {
	case errors.Is(err, client.ErrDenied) && v.caller.Key == nil:
		v.Warn("write", "the hub refuses a new key, so nothing was written or read: "+err.Error(), "Pass --key with a key that the hub admits.")
	case errors.Is(err, client.ErrDenied):
		v.Fail("write", err.Error(), "Add "+v.hub.Address()+" to the whitelist, and have the proxy pass the Authorization header.")
	case errors.Is(err, client.ErrFull):
		v.Fail("free space", err.Error(), "Delete files, or enlarge the disk.")
	case isProxyLimit(err):
		v.Fail("write", err.Error(), v.raiseProxyLimit())
	default:
		v.failOn("write", err, seeTheLog)
	}
}

const seeTheLog = "The hub's log, or else the proxy's, has the cause. 'stowhub doctor --config FILE' on the hub's machine checks the store."

// checkETag updates the file as an app does, with the ETag that it read. It reports whether the
// file was updated in the end.
func (v *visit) checkETag(file *scratch, read, written string) bool {
	const fix = "Have the CDN or proxy pass the ETag unchanged; turning off its compression often does that. Apps get 412 without it."
	if read == "" {
		v.Fail("ETag", "the read host strips the ETag", fix)
	} else if _, err := file.write(secondText, client.PutOptions{IfMatch: read}); err != nil {
		v.failOn("ETag", fmt.Errorf("the write gave %s and the read %s, with which an update fails: %w", written, read, err), fix)
	} else {
		v.Pass("ETag", "an update with the ETag of a read succeeds")
		return true
	}
	_, err := file.write(secondText, client.PutOptions{})
	return err == nil
}

// checkConditions sends writes that must be refused.
func (v *visit) checkConditions(file *scratch) {
	const (
		check = "conditions"
		fix   = "Have the proxy pass If-Match, If-None-Match and the hub's 412, or upgrade a Gaia hub that ignores them. Without them, two devices overwrite each other."
	)
	for _, condition := range []struct {
		header string
		opts   client.PutOptions
	}{
		{"If-Match with another ETag", client.PutOptions{IfMatch: `"0123456789abcdef0123456789abcdef"`}},
		{"If-None-Match: *", client.PutOptions{IfAbsent: true}},
	} {
		switch _, err := file.write(secondText, condition.opts); {
		case err == nil:
			v.Fail(check, "a write replaces a file in spite of "+condition.header, fix)
			return
		case !errors.Is(err, client.ErrPrecondition):
			v.failOn(check, fmt.Errorf("%s does not give 412: %w", condition.header, err), fix)
			return
		}
	}
	v.Pass(check, "a write that would lose another's change is refused")
}

func (v *visit) checkListing(file *scratch) {
	const fix = "Have the proxy pass POST /list-files/ uncached, and let the store's credentials list."
	switch name, err := v.listedName(file); {
	case errors.Is(err, errLongListing):
		v.Warn("listing", err.Error(), "Pass --key with a key that has fewer files.")
	case err != nil:
		v.failOn("listing", err, fix)
	case name != file.name:
		v.Fail("listing", "a file that was just written is not listed", fix)
	default:
		v.canList = true
		v.Pass("listing", "a new file is listed at once")
	}
}

var errLongListing = fmt.Errorf("the listing did not reach the file in %s", requestTimeout)

// listedName returns "" if the file is not listed. Gaia takes no prefix, so this may be slow.
func (v *visit) listedName(file *scratch) (string, error) {
	ctx, cancel := context.WithTimeoutCause(v.ctx, requestTimeout, errLongListing)
	defer cancel()
	for listed, err := range v.hub.List(ctx, client.ListOptions{Prefix: file.unique}) {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		return listed.Name, err
	}
	return "", nil
}

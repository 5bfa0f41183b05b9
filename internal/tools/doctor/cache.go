package doctor

import (
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/client"
)

const obeyNoCache = "Set cacheControl to no-cache, and have the CDN obey it; in nginx, take Cache-Control out of proxy_ignore_headers."

func (v *visit) checkFreshness(url string) {
	switch reply, err := v.fetch(http.MethodGet, url); {
	case err != nil:
		v.failOn("freshness", err, seeTheLog)
	case reply.text == firstText:
		v.Fail("freshness", fmt.Sprintf("after an update the public URL serves the old copy (Cache-Control: %s)", reply.Header.Get("Cache-Control")), obeyNoCache)
	case reply.text != secondText:
		v.Fail("freshness", "after an update the public URL gives "+reply.Status+", and not the file", seeTheLog)
	default:
		v.readsAreFresh = true
		v.Pass("freshness", "an update shows at once")
	}
}

func (v *visit) checkDeleted(url string) {
	if v.readsAreFresh {
		if reply, err := v.fetch(http.MethodGet, url); err == nil && reply.text == secondText {
			v.Fail("delete", "a deleted file is still served at "+url, "Have the proxy pass DELETE to the hub, and the CDN drop a copy that the hub no longer has.")
			return
		}
	}
	v.Pass("delete", "the file is deleted")
}

// checkMissingFile does what an app does at its first start: it looks for a file, and then makes it.
func (v *visit) checkMissingFile() {
	const check = "missing files"
	if !v.canRead {
		return
	}
	file := v.newScratch("")
	defer file.remove()
	var after response
	before, err := v.fetch(http.MethodGet, file.url)
	if err == nil {
		_, err = file.write(firstText, client.PutOptions{})
	}
	if err == nil {
		after, err = v.fetch(http.MethodGet, file.url)
	}
	switch {
	case err != nil:
		v.failOn(check, err, seeTheLog)
	case after.text != firstText:
		v.Fail(check, "a file that was looked for before it was written still gives "+after.Status, "Have the CDN or proxy cache no errors; in nginx, take 404 and any out of proxy_cache_valid.")
	case before.StatusCode != http.StatusNotFound:
		v.Warn(check, "a missing file gives "+before.Status+", where apps expect 404", "Have the proxy pass the 404. S3 gives one only to those who may list the bucket.")
	case !before.allowsOrigin() && after.allowsOrigin():
		v.Warn(check, "a web app may not see the 404 of a missing file, and takes it for a network error",
			"Have errors carry Access-Control-Allow-Origin too; in nginx, turn off proxy_intercept_errors, and end add_header with always.")
	default:
		v.Pass(check, "a missing file gives 404, until it is written")
	}
}

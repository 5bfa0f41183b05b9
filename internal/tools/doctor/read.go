package doctor

import (
	"fmt"
	"net/http"
	"strings"
)

const cacheDropsIt = " In nginx, proxy_cache drops that header for files that it may not keep, so turn it off."

func (v *visit) checkRead(url string) response {
	reply, err := v.fetch(http.MethodGet, url)
	if err == nil && reply.text != firstText {
		err = fmt.Errorf("the public URL gives %s, and not the file", reply.Status)
	}
	if err != nil {
		v.failOn("read", err, "readURL must be a prefix under which anyone can read the hub's files. Correct it, open the bucket to reads, or unset it to read through the hub.")
		return reply
	}
	v.canRead = true
	v.Pass("read", "the public URL serves the file")
	if !reply.allowsOrigin() || len(reply.hidden("ETag")) > 0 {
		v.Fail("CORS for reads", "a web app may not read the file or its ETag", "Have the read host send Access-Control-Allow-Origin: * and Access-Control-Expose-Headers: ETag, once each.")
	} else {
		v.Pass("CORS for reads", "any origin may read the file and its ETag")
		v.checkReadPreflight(url)
	}
	return reply
}

func (v *visit) checkRange(url string) {
	const (
		first, last = 7, 106
		fix         = "Have the read host or proxy pass Range, and the 206 with its Content-Range, unchanged." + cacheDropsIt
	)
	reply, err := v.fetch(http.MethodGet, url, "Range", fmt.Sprintf("bytes=%d-%d", first, last))
	if err != nil {
		v.failOn("ranges", err, fix)
		return
	}
	switch span := reply.Header.Get("Content-Range"); {
	case reply.StatusCode == http.StatusOK && reply.text == firstText:
		v.Warn("ranges", "a request for a part gets the whole file, so videos cannot seek and downloads cannot resume", fix)
		return
	case reply.StatusCode != http.StatusPartialContent || reply.text != firstText[first:last+1] || span != fmt.Sprintf("bytes %d-%d/%d", first, last, len(firstText)):
		v.Fail("ranges", fmt.Sprintf("a request for bytes %d-%d gets %s with %d bytes and Content-Range %q, which is not that part", first, last, reply.Status, len(reply.text), span), fix)
		return
	}
	v.Pass("ranges", "a part of a file can be read")
	if hidden := strings.Join(reply.hidden("Accept-Ranges", "Content-Range"), " and "); hidden != "" {
		v.Warn("exposed headers", "a web app may not see "+hidden+", so a PDF viewer fetches whole files", "Have the read host name "+hidden+" in Access-Control-Expose-Headers.")
	} else {
		v.Pass("exposed headers", "a web app may see Accept-Ranges and Content-Range")
	}
}

func (v *visit) checkRevalidation(url, etag string) {
	const fix = "Have the read host or proxy pass If-None-Match, and the 304." + cacheDropsIt
	if etag == "" {
		return
	}
	switch reply, err := v.fetch(http.MethodGet, url, "If-None-Match", etag); {
	case err != nil:
		v.failOn("revalidation", err, fix)
	case reply.StatusCode == http.StatusNotModified:
		v.Pass("revalidation", "an unchanged file is not sent again")
	case reply.text == firstText:
		v.Warn("revalidation", "an unchanged file is sent again in spite of If-None-Match", fix)
	default:
		v.Fail("revalidation", "a read with If-None-Match gets "+reply.Status+", which browsers will meet on their second visit", fix)
	}
}

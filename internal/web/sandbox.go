package web

import (
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/internal/base/mediatype"
)

// sandboxPolicy lacks allow-same-origin, so each page gets an origin of its own.
const sandboxPolicy = "sandbox allow-scripts allow-forms allow-modals allow-popups allow-downloads"

// Sandbox keeps the file whose Content-Type is in header off the origin that all buckets share.
func Sandbox(header http.Header) {
	if !isPassive(header.Get("Content-Type")) {
		header.Set("Content-Security-Policy", sandboxPolicy)
	}
}

// isPassive reports whether no browser would run a file of this type as a page. It lists what is
// safe, since browsers render many types as HTML or XML, and take the last of a list of types.
func isPassive(contentType string) bool {
	if strings.Contains(contentType, ",") {
		return false
	}
	mediaType, _, _ := strings.Cut(contentType, ";")
	mediaType = strings.ToLower(strings.TrimSpace(mediaType))
	switch mediaType {
	case mediatype.Default, "application/json", "application/pdf", "text/plain", "text/css":
		return true
	}
	kind, subtype, _ := strings.Cut(mediaType, "/")
	isMedia := kind == "image" || kind == "audio" || kind == "video" || kind == "font"
	return isMedia && subtype != "" && !strings.Contains(subtype, "xml") && !strings.Contains(subtype, "svg")
}

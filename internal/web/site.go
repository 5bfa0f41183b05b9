package web

import (
	"mime"
	"net/http"
	"strconv"
	"strings"
)

// javaAccept starts what Java's own HTTP client sends unless told otherwise.
const javaAccept = "text/html, image/gif, image/jpeg"

// WantsPage reports whether a browser is opening the URL, which it tells by asking for HTML first.
func WantsPage(r *http.Request) bool {
	accept := r.Header.Get("Accept")
	if (r.Method != http.MethodGet && r.Method != http.MethodHead) || strings.HasPrefix(accept, javaAccept) {
		return false
	}
	first, _, _ := strings.Cut(accept, ",")
	mediaType, parameters, err := mime.ParseMediaType(first)
	if err != nil || mediaType != "text/html" {
		return false
	}
	weight, err := strconv.ParseFloat(parameters["q"], 64)
	return err != nil || weight > 0
}

// IsVisitor reports whether a person is opening the URL, in a browser or with curl or Wget. Storage
// clients ask for a folder's name to learn that it is no file, and some accept */* as curl does.
func IsVisitor(r *http.Request) bool {
	agent := r.Header.Get("User-Agent")
	return WantsPage(r) || strings.HasPrefix(agent, "curl/") || strings.HasPrefix(agent, "Wget/")
}

// EndsInSlash reports whether a browser would resolve relative links inside the URL's last segment.
func EndsInSlash(r *http.Request) bool {
	return r.URL.Path == "" || strings.HasSuffix(r.URL.EscapedPath(), "/")
}

// RedirectToFolder adds a slash to the URL. The Location is relative, so it holds under any proxy's
// host and prefix, and starts with "./", so no name can pass for a scheme or a host.
func RedirectToFolder(w http.ResponseWriter, r *http.Request) {
	path := r.URL.EscapedPath()
	location := "./" + path[strings.LastIndexByte(path, '/')+1:] + "/"
	if r.URL.RawQuery != "" {
		location += "?" + r.URL.RawQuery
	}
	w.Header().Set("Location", location)
	// It depends on who asks, and a file may take the name at any time.
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusFound)
}

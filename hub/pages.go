package hub

import (
	_ "embed"
	"html"
	"io"
	"net/http"
	"strconv"
	"strings"
)

// What a person sees in place of a program's reply.
var (
	//go:embed pages/head.html
	pageHead string
	//go:embed pages/welcome.html
	welcomePage string
	//go:embed pages/missing.html
	missingPage string
)

const pagePolicy = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"

func sendPage(w http.ResponseWriter, status int, body, hubURL string) {
	page := pageHead + strings.ReplaceAll(body, "{hubURL}", html.EscapeString(hubURL))
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(len(page)))
	header.Set("Content-Security-Policy", pagePolicy)
	// Some caches ignore Vary, and would hand the page to a program.
	header.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, page) // fails only if the client has gone
}

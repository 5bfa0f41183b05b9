package hub

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"strconv"
)

//go:embed pages.html
var pagesText string

// pages are what a person sees in place of a program's reply.
var pages = template.Must(template.New("").Parse(pagesText))

const pagePolicy = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"

func sendPage(w http.ResponseWriter, status int, name, hubURL string) error {
	var page bytes.Buffer
	if err := pages.ExecuteTemplate(&page, name, hubURL); err != nil {
		return err
	}
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(page.Len()))
	header.Set("Content-Security-Policy", pagePolicy)
	// Some caches ignore Vary, and would hand the page to a program.
	header.Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = page.WriteTo(w) // fails only if the client has gone
	return nil
}

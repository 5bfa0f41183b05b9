package admin

import (
	"cmp"
	"embed"
	"net/http"

	"github.com/go-chi/chi/v5"
)

//go:embed console
var consoleFiles embed.FS

// consolePolicy lets no text become markup, and nothing load from elsewhere.
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'none'; frame-ancestors 'none'; base-uri 'none'; require-trusted-types-for 'script'"

// handleConsole needs no key: the page holds no data, and asks for one.
func handleConsole(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", consolePolicy)
	http.ServeFileFS(w, r, consoleFiles, "console/"+cmp.Or(chi.URLParam(r, "file"), "index.html"))
}

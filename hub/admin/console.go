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
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src blob:; connect-src 'self'; " +
	"form-action 'none'; frame-ancestors 'none'; base-uri 'none'; require-trusted-types-for 'script'"

// routeConsole adds the routes that were made for the console.
func (s *Server) routeConsole() {
	s.router.Get("/v1/admin/health", s.keyed(s.handleHealth))
	s.router.Get("/v1/admin/buckets", s.keyed(s.handleListBuckets))
	s.router.Get("/v1/admin/buckets/{bucket}", s.inBucket(s.handleDescribeBucket))
	s.router.Put("/v1/admin/buckets/{bucket}/label", s.inBucket(s.handleLabel))
	s.router.Get("/v1/admin/buckets/{bucket}/folder", s.inBucket(s.handleFolder))
	s.router.Post("/v1/admin/buckets/{bucket}/upload", s.inBucket(s.handleUpload))
	s.router.Post("/v1/admin/buckets/{bucket}/delete", s.inBucket(s.handleDelete))
	s.router.Post("/v1/admin/buckets/{bucket}/restore", s.inBucket(s.handleRestore))
	s.router.Post("/v1/admin/buckets/{bucket}/share", s.inBucket(s.handleShare))
	s.router.Get("/v1/admin/s3/users", s.keyed(s.handleListS3Users))
	s.router.Delete("/v1/admin/s3/users/{name}", s.keyed(s.handleEndS3User))
	s.router.Put("/v1/admin/s3/buckets/{name}", s.keyed(s.handleMakeS3Bucket))
	s.router.Patch("/v1/admin/s3/buckets/{name}", s.keyed(s.handleOpenS3Bucket))
	s.router.Delete("/v1/admin/s3/buckets/{name}", s.keyed(s.handleDeleteS3Bucket))
}

// handleConsole needs no key: the page holds no data, and asks for one.
func handleConsole(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", consolePolicy)
	http.ServeFileFS(w, r, consoleFiles, "console/"+cmp.Or(chi.URLParam(r, "file"), "index.html"))
}

package hub

import (
	"fmt"
	"net/http"
	"strings"
)

// refuseS3Client answers one that has come to the wrong port, in the only form that it shows its user.
func (s *Server) refuseS3Client(w http.ResponseWriter, r *http.Request) (answered bool) {
	if !strings.HasPrefix(r.Header.Get("Authorization"), "AWS") {
		return false
	}
	advice := "This hub has no S3 front; its operator starts one with --s3."
	if s.opts().S3 != nil {
		advice = "S3 has a port of its own, which stowhub serve and stowhub s3-key print."
	}
	w.Header().Set("Content-Type", "application/xml")
	w.WriteHeader(http.StatusBadRequest)
	_, _ = fmt.Fprintf(w, "<Error><Code>InvalidRequest</Code><Message>This is the hub's port for Gaia. %s</Message></Error>", advice)
	return true
}

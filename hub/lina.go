package hub

import (
	"context"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/web"
)

// ServeLiNaFiles is Serve for the URLs of LiNaStore's HTTP port, /KEY and /BUCKET/KEY. They lead to
// /read/, which opens no LiNa bucket without PublicBucketPrefix.
func (s *Server) ServeLiNaFiles(ctx context.Context, listener net.Listener) error {
	return web.Serve(ctx, listener, nil, http.HandlerFunc(s.serveLiNaFile), s.opts().StallTimeout, s.opts().Logger)
}

func (s *Server) serveLiNaFile(w http.ResponseWriter, r *http.Request) {
	route := "/healthz"
	if r.URL.Path != "/" {
		path := linaPath(r.URL.Path)
		// LiNaStore does not decode a URL, so there a%20b is the name.
		if raw := linaPath(r.URL.EscapedPath()); raw != path && s.isPublicBucket(raw.Bucket) {
			if _, err := s.store.Stat(r.Context(), raw); err == nil {
				path = raw
			}
		}
		route = "/read/" + path.String()
	}
	routed := *r
	routed.URL = &url.URL{Path: route}
	s.ServeHTTP(w, &routed)
}

func linaPath(urlPath string) drivers.Path {
	bucket, key, hasBucket := strings.Cut(strings.TrimPrefix(urlPath, "/"), "/")
	if !hasBucket {
		bucket, key = "default", bucket
	}
	return drivers.Path{Bucket: drivers.LiNaPrefix + bucket, Name: key}
}

package hub

import (
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

type infoReply struct {
	ChallengeText     string   `json:"challenge_text"`
	LatestAuthVersion string   `json:"latest_auth_version"`
	MaxUploadSize     float64  `json:"max_file_upload_size_megabytes"`
	ReadURLPrefix     string   `json:"read_url_prefix"`
	Features          features `json:"features"`
}

// features tell a client what it could not learn by trying, since Gaia ignores unknown headers.
type features struct {
	KeepsModified  bool `json:"keeps_modified"`
	ListsModified  bool `json:"lists_modified"`
	SetsModified   bool `json:"sets_modified"`
	Copies         bool `json:"copies"`
	DeletesIfMatch bool `json:"deletes_if_match"`
	Versions       bool `json:"versions,omitempty"`
}

func (s *Server) features() features {
	store := drivers.PropertiesOf(s.store)
	_, removes := backendOf(s.store).(drivers.Remover)
	return features{
		KeepsModified: store.KeepsMetadata, ListsModified: store.ListsMetadata, SetsModified: store.KeepsMetadata, Copies: removes, DeletesIfMatch: removes,
		Versions: s.opts().Versions != nil && s.opts().Versions.Keeps(),
	}
}

// backendOf looks past the wrappers, which have every method whatever they wrap.
func backendOf(store drivers.DriverModel) drivers.DriverModel {
	if wrapper, wraps := store.(interface{ Unwrap() drivers.DriverModel }); wraps {
		return backendOf(wrapper.Unwrap())
	}
	return store
}

func (s *Server) handleInfo(w *web.Exchange, r *http.Request) error {
	return reply.JSON(w, http.StatusOK, infoReply{
		ChallengeText:     s.authorizer.Challenge(),
		LatestAuthVersion: "v1",
		MaxUploadSize:     s.opts().MaxUploadMegabytes,
		ReadURLPrefix:     s.readPrefix(r),
		Features:          s.features(),
	})
}

// handleWelcome greets whoever opens the URL that the hub prints at its start.
func (s *Server) handleWelcome(w *web.Exchange, r *http.Request) error {
	if s.refuseS3Client(w, r) {
		return nil
	}
	if w.Header().Set("Vary", "Accept"); web.WantsPage(r) {
		sendPage(w, http.StatusOK, welcomePage, web.Proxies(s.opts().TrustedProxies).Origin(r))
		return nil
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(w, "This is a Stowhub storage hub. Apps start at /hub_info.\n")
	return nil
}

func (s *Server) readPrefix(r *http.Request) string {
	if s.opts().ReadURL != "" {
		return s.opts().ReadURL
	}
	return web.Proxies(s.opts().TrustedProxies).Origin(r) + "/read/"
}

// segmentFixes restores the separators, and hides "+" from stores that read it as a space.
var segmentFixes = strings.NewReplacer("%2F", "/", "+", "%2B")

func escapeSegments(text string) string {
	if escaped := url.PathEscape(text); strings.ContainsAny(escaped, "%+") {
		return segmentFixes.Replace(escaped)
	}
	return text
}

func (s *Server) publicURL(r *http.Request, path drivers.Path) string {
	return s.readPrefix(r) + escapeSegments(path.Bucket) + "/" + escapeSegments(path.Name)
}

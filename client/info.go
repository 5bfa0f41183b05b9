package client

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"
)

// HubInfo is what a hub says about itself.
type HubInfo struct {
	// Challenge is the text that tokens for this hub must carry.
	Challenge string `json:"challenge_text"`
	// ReadURLPrefix ends in "/".
	ReadURLPrefix string `json:"read_url_prefix"`
	// MaxUploadMegabytes is in units of 2^20 bytes, and 0 if the hub states no limit.
	MaxUploadMegabytes float64  `json:"max_file_upload_size_megabytes"`
	Features           Features `json:"features"`
}

// Features are what a hub offers beyond Gaia. Gaia and older Stowhub hubs tell of none.
type Features struct {
	// KeepsModified is set if it keeps PutOptions.Modified, and ListsModified if listings tell that too.
	KeepsModified bool `json:"keeps_modified"`
	ListsModified bool `json:"lists_modified"`
	// SetsModified is for SetModified, Copies for Copy and Move, and DeletesIfMatch for DeleteIfMatch.
	SetsModified   bool `json:"sets_modified"`
	Copies         bool `json:"copies"`
	DeletesIfMatch bool `json:"deletes_if_match"`
	// Versions is for ListVersions, GetVersion and Rollback. The operator may still have them off.
	Versions bool `json:"versions"`
}

// MaxUploadBytes returns the size of the largest file that the hub takes, or math.MaxInt64 if it
// states no limit.
func (h HubInfo) MaxUploadBytes() int64 {
	limit := math.Ceil(h.MaxUploadMegabytes * (1 << 20))
	if limit <= 0 || limit >= math.MaxInt64 {
		return math.MaxInt64
	}
	return int64(limit)
}

// Info describes the hub. The first good answer is kept for the life of the client.
func (c *Client) Info(ctx context.Context) (HubInfo, error) {
	c.mu.Lock()
	known := c.info
	c.mu.Unlock()
	if known != nil {
		return *known, nil
	}
	info, err := c.fetchInfo(ctx)
	if err != nil {
		return HubInfo{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.info = &info
	return info, nil
}

func (c *Client) fetchInfo(ctx context.Context) (HubInfo, error) {
	infoURL := c.hubURL + "/hub_info"
	info, err := exchange[HubInfo](ctx, c, request{method: http.MethodGet, url: infoURL})
	switch {
	case errors.Is(err, ErrNotFound):
		// Passed on as it is, this would read as a missing file.
		return HubInfo{}, fmt.Errorf("%w: %s does not exist", ErrBadReply, infoURL)
	case err != nil:
		return HubInfo{}, err
	case info.Challenge == "":
		return HubInfo{}, fmt.Errorf("%w: %s has no challenge_text", ErrBadReply, infoURL)
	}
	if err := checkBaseURL(info.ReadURLPrefix); err != nil {
		return HubInfo{}, fmt.Errorf("%w: read_url_prefix %w", ErrBadReply, err)
	}
	info.ReadURLPrefix = strings.TrimSuffix(info.ReadURLPrefix, "/") + "/"
	return info, nil
}

package hub

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

// maxExactSeconds keeps the conversion to an integer defined. The Authorizer has the real bound.
const maxExactSeconds = 1 << 53

type revokeRequest struct {
	// OldestValidTimestamp is a number, or a string that holds one.
	OldestValidTimestamp json.RawMessage `json:"oldestValidTimestamp"`
}

type revokeReply struct {
	Status string `json:"status"`
}

func (s *Server) handleRevoke(w *web.Exchange, r *http.Request) error {
	request, err := reply.ReadJSON[revokeRequest](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	seconds, err := strconv.ParseFloat(strings.Trim(string(request.OldestValidTimestamp), `" `), 64)
	if valid := err == nil && seconds >= 0; !valid {
		return reply.BadInput("oldestValidTimestamp must be a time in seconds since 1970, as a number or a string")
	}
	cutoff := int64(min(seconds, maxExactSeconds))
	if err := s.authorizer.Revoke(r.Context(), r.Header.Get("Authorization"), address(r), cutoff); err != nil {
		return err
	}
	return reply.JSON(w, http.StatusAccepted, revokeReply{Status: "success"})
}

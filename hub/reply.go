package hub

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
)

var errNoRoute = reply.Refuse(http.StatusNotFound, "DoesNotExist", "no such route; a hub describes itself at /hub_info")

// refuse is the one place where an error becomes a reply.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, err error) {
	answer := *reply.Classify(err)
	if answer.Name == "BadPathError" && r.Method == http.MethodDelete {
		answer.Status = http.StatusBadRequest
	}
	if unmet, ok := errors.AsType[*drivers.PreconditionError](err); ok && unmet.ETag != "" {
		answer.ETag = etags.Quote(unmet.ETag)
	}
	if outside, ok := errors.AsType[*drivers.RangeError](err); ok {
		w.Header().Set("Content-Range", fmt.Sprintf("bytes */%d", outside.Size))
	}
	// HTTP/2 ends the one stream, and needs none of this.
	if body, ok := r.Body.(*watchedBody); ok && !body.complete && r.ProtoMajor == 1 {
		w.Header().Set("Connection", "close")
		defer body.linger(s.maxUploadBytes())
	}
	answer.Send(w)
}

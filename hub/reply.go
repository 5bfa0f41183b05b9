package hub

import (
	"errors"
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/web"
)

var errNoRoute = reply.Refuse(http.StatusNotFound, "DoesNotExist", "no such route; a hub describes itself at /hub_info")

// refuse is the one place where an error becomes a reply.
func refuse(w *web.Exchange, r *http.Request, err error) {
	answer := *reply.Classify(err)
	if answer.Name == "BadPathError" && r.Method == http.MethodDelete {
		answer.Status = http.StatusBadRequest
	}
	if unmet, ok := errors.AsType[*drivers.PreconditionError](err); ok && unmet.ETag != "" {
		answer.ETag = etags.Quote(unmet.ETag)
	}
	if answer.Status == http.StatusNotFound {
		if w.Header().Set("Vary", "Accept"); web.WantsPage(r) {
			sendPage(w, answer.Status, missingPage, "")
			return
		}
	}
	answer.Send(w)
}

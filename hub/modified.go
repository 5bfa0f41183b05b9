package hub

import (
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/filetime"
)

// sentModified returns the request's modification time in its shortest form, or "" if it has none.
func sentModified(r *http.Request) (string, error) {
	sent := r.Header.Get(filetime.Header)
	modified := filetime.Format(filetime.Parse(sent))
	if sent != "" && modified == "" {
		return "", reply.BadInput(filetime.Header + " must be decimal seconds since 1970, with up to nine places")
	}
	return modified, nil
}

// storedModified is sentModified for a file. Another front may have stored any text there.
func storedModified(file drivers.FileInfo) string {
	return filetime.Format(filetime.Parse(file.Metadata.Get(filetime.MetadataName)))
}

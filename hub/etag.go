package hub

import (
	"net/http"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/base/etags"
)

// etagList is the value of an If-Match or If-None-Match header. It is nil if there was none.
type etagList struct {
	// tags are unquoted.
	tags     []string
	wildcard bool
}

func parseETags(header http.Header, name string) *etagList {
	value := strings.Join(header.Values(name), ",")
	if value == "" {
		return nil
	}
	list := &etagList{}
	for tag := range strings.SplitSeq(value, ",") {
		if tag = strings.TrimSpace(tag); tag == "*" {
			list.wildcard = true
		} else {
			list.tags = append(list.tags, etags.Unquote(tag))
		}
	}
	return list
}

func (l *etagList) matches(etag string) bool { return l.wildcard || slices.Contains(l.tags, etag) }

package web

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// ErrNotModified ends a read whose sender has the file already.
var ErrNotModified = errors.New("not modified")

// ETagList is the value of an If-Match or If-None-Match header. It is nil if there was none.
type ETagList struct {
	// Tags are unquoted. A weak one counts as strong, since proxies that compress add the W/.
	Tags     []string
	Wildcard bool
}

// ParseETags reads the lines of one such header.
func ParseETags(lines ...string) *ETagList {
	value := strings.Join(lines, ",")
	if value == "" {
		return nil
	}
	list := &ETagList{}
	for tag := range strings.SplitSeq(value, ",") {
		if tag = strings.TrimSpace(tag); tag == "*" {
			list.Wildcard = true
		} else {
			list.Tags = append(list.Tags, etags.Unquote(tag))
		}
	}
	return list
}

func (l *ETagList) matches(v Version) bool {
	return l.Wildcard || slices.Contains(l.Tags, v.ETag) || (v.Alias != "" && slices.Contains(l.Tags, v.Alias))
}

// Version is a file as a front shows it.
type Version struct {
	ETag string
	// Alias is another ETag that conditions take, or "".
	Alias    string
	Modified time.Time
}

// Conditions are the preconditions of RFC 9110, section 13. A missing or malformed date is zero.
type Conditions struct {
	Match, NoneMatch               *ETagList
	UnmodifiedSince, ModifiedSince time.Time
}

// ParseConditions reads the headers whose canonical names are prefix and then If-Match and so on.
func ParseConditions(header http.Header, prefix string) Conditions {
	date := func(name string) (t time.Time) {
		if lines := header[prefix+name]; len(lines) == 1 {
			t, _ = http.ParseTime(lines[0])
		}
		return t
	}
	return Conditions{
		Match: ParseETags(header[prefix+"If-Match"]...), NoneMatch: ParseETags(header[prefix+"If-None-Match"]...),
		UnmodifiedSince: date("If-Unmodified-Since"), ModifiedSince: date("If-Modified-Since"),
	}
}

// CheckRead applies them to a file that exists. It fails with a *drivers.PreconditionError or
// with ErrNotModified.
func (c Conditions) CheckRead(v Version) error {
	switch {
	case c.Match != nil && !c.Match.matches(v),
		c.Match == nil && !c.UnmodifiedSince.IsZero() && v.Modified.Unix() > c.UnmodifiedSince.Unix():
		return &drivers.PreconditionError{ETag: v.ETag}
	case c.NoneMatch != nil && c.NoneMatch.matches(v),
		c.NoneMatch == nil && !c.ModifiedSince.IsZero() && v.Modified.Unix() <= c.ModifiedSince.Unix():
		return ErrNotModified
	}
	return nil
}

// CheckChange is CheckRead for a write or a delete, and fails only with a *drivers.PreconditionError.
func (c Conditions) CheckChange(v Version) error {
	if c.ModifiedSince = (time.Time{}); c.CheckRead(v) != nil {
		return &drivers.PreconditionError{ETag: v.ETag}
	}
	return nil
}

// LimitChange reports whether CheckChange can fail.
func (c Conditions) LimitChange() bool {
	return c.Match != nil || c.NoneMatch != nil || !c.UnmodifiedSince.IsZero()
}

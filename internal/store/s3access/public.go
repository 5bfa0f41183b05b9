package s3access

import (
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
)

// ShowsToAnyone reports whether an object is public, by its own ACL, the bucket's or the policy.
func (b *Bucket) ShowsToAnyone(key string, metadata drivers.Metadata) bool {
	acl := metadata.Get(s3meta.ACL)
	return !b.Locked && (acl == "public-read" || (acl == "" && b.PublicRead)) ||
		slices.ContainsFunc(b.PublicPatterns, func(pattern string) bool { return Matches(pattern, key) })
}

// Matches takes each * of a pattern for any text.
func Matches(pattern, text string) bool {
	start, pattern, isWild := strings.Cut(pattern, "*")
	text, starts := strings.CutPrefix(text, start)
	if !isWild || !starts {
		return starts && text == ""
	}
	for {
		piece, rest, more := strings.Cut(pattern, "*")
		if !more {
			return strings.HasSuffix(text, piece)
		}
		var found bool
		if _, text, found = strings.Cut(text, piece); !found {
			return false
		}
		pattern = rest
	}
}

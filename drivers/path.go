package drivers

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Limits of a Path, in bytes. Together with the slash between them they fit an S3 key.
const (
	MaxNameBytes   = 960
	MaxBucketBytes = 63
)

// StateBucket holds the hub's own records. It is no address, so no front serves it.
const StateBucket = "stowhub-state"

// LiNaPrefix starts the bucket of each LiNa bucket. No address has an underscore.
const LiNaPrefix = "lina_"

// IsAddress reports whether a bucket has the form of a Gaia address, whose files are public.
func IsAddress(bucket string) bool {
	return !strings.ContainsFunc(bucket, func(c rune) bool {
		return (c < '0' || c > '9') && (c < 'A' || c > 'Z') && (c < 'a' || c > 'z')
	})
}

// Path names one file. Names are case-sensitive and are not Unicode-normalized.
type Path struct {
	// Bucket is the top-level name, such as a Gaia address.
	Bucket string
	Name   string
}

// NewPath applies the path rule: it drops the empty segments of name, and refuses with ErrBadPath
// an empty or overlong name, a "." or ".." segment, a control character and invalid UTF-8.
func NewPath(bucket, name string) (Path, error) {
	if err := CheckBucket(bucket); err != nil {
		return Path{}, err
	}
	name = strings.TrimSuffix(CleanPrefix(name), "/")
	if err := checkText("name", name, MaxNameBytes); err != nil {
		return Path{}, err
	}
	return Path{Bucket: bucket, Name: name}, nil
}

// CheckBucket refuses with ErrBadPath a top-level name that is not one valid path segment.
func CheckBucket(bucket string) error {
	if strings.Contains(bucket, "/") {
		return fmt.Errorf("%w: the bucket holds a slash", ErrBadPath)
	}
	return checkText("bucket", bucket, MaxBucketBytes)
}

// CleanPrefix drops the empty segments from the start of a name, as NewPath does from a whole
// one. A final slash stays, so that "in/" does not match "inbox".
func CleanPrefix(prefix string) string {
	for strings.Contains(prefix, "//") {
		prefix = strings.ReplaceAll(prefix, "//", "/")
	}
	return strings.TrimPrefix(prefix, "/")
}

// String returns "bucket/name".
func (p Path) String() string { return p.Bucket + "/" + p.Name }

func checkText(part, text string, limit int) error {
	switch {
	case text == "":
		return fmt.Errorf("%w: the %s is empty", ErrBadPath, part)
	case len(text) > limit:
		return fmt.Errorf("%w: the %s has %d bytes, and the limit is %d", ErrBadPath, part, len(text), limit)
	case !utf8.ValidString(text):
		return fmt.Errorf("%w: the %s is not valid UTF-8", ErrBadPath, part)
	case strings.ContainsFunc(text, unicode.IsControl):
		return fmt.Errorf("%w: the %s holds a control character", ErrBadPath, part)
	}
	for segment := range strings.SplitSeq(text, "/") {
		if segment == "." || segment == ".." {
			return fmt.Errorf("%w: the %s has a %q segment", ErrBadPath, part, segment)
		}
	}
	return nil
}

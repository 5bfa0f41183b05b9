package drivers

import (
	"fmt"
	"iter"
	"maps"
	"net/url"
	"strings"
)

// MaxMetadataBytes is the most that any backend keeps with a file. Object stores keep less.
const MaxMetadataBytes = 32 << 10

// ContentEncoding names the Metadata that holds the HTTP header of that name.
const ContentEncoding = "content-encoding"

// Metadata is the named texts that are kept with a file, as a URL's query with sorted names. Equal
// sets are therefore equal strings, of printable ASCII.
type Metadata string

// NewMetadata encodes values.
func NewMetadata(values map[string]string) Metadata {
	query := make(url.Values, len(values))
	for name, value := range values {
		query.Set(name, value)
	}
	return Metadata(query.Encode())
}

// All yields the names and their values, less any pair that is malformed.
func (m Metadata) All() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for pair := range strings.SplitSeq(string(m), "&") {
			escapedName, escapedValue, isPair := strings.Cut(pair, "=")
			name, badName := url.QueryUnescape(escapedName)
			value, badValue := url.QueryUnescape(escapedValue)
			if isPair && badName == nil && badValue == nil && !yield(name, value) {
				return
			}
		}
	}
}

// Get returns the value of a name that needs no escaping, or "".
func (m Metadata) Get(name string) string {
	for pair := range strings.SplitSeq(string(m), "&") {
		if found, escaped, _ := strings.Cut(pair, "="); found == name {
			value, _ := url.QueryUnescape(escaped)
			return value
		}
	}
	return ""
}

// Values decodes m into a new map.
func (m Metadata) Values() map[string]string { return maps.Collect(m.All()) }

// FinalMetadata is what a backend stores once it has read the body. It fails with ErrBadType.
func (o WriteOptions) FinalMetadata() (Metadata, error) {
	m := o.Metadata
	if o.LateMetadata != nil {
		m = o.LateMetadata()
	}
	if len(m) > MaxMetadataBytes {
		return "", fmt.Errorf("%w: with its metadata it has %d bytes, and the limit is %d", ErrBadType, len(m), MaxMetadataBytes)
	}
	return m, nil
}

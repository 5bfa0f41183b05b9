package index

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// First returns the first wanted name that starts with prefix, as the batch would leave them.
func (b *Batch) First(prefix drivers.Path, wanted func(Entry) bool) (path drivers.Path, e Entry, found bool, err error) {
	start := entryKey(prefix)
	consider := func(key string) (taken bool) {
		candidate := ParsePath(key[1:])
		if err != nil || (found && candidate.Name >= path.Name) {
			return false
		}
		entry, exists, failure := b.FindEntry(candidate)
		if err, taken = failure, exists && wanted(entry); taken {
			path, e, found = candidate, entry, true
		}
		return taken
	}
	for _, uncommitted := range []changes{b.pending, b.earlier} {
		for key := range uncommitted {
			if strings.HasPrefix(key, string(start)) {
				consider(key)
			}
		}
	}
	listErr := b.index.each(keySpan{start, append(bytes.Clone(start), 0xff)}, func(key, _ []byte) error {
		if consider(string(key)) || err != nil {
			return Stop
		}
		return nil
	})
	if err = cmp.Or(err, listErr); err != nil {
		return drivers.Path{}, Entry{}, false, err
	}
	return path, e, found, nil
}

// Package mediatype derives content types from file names.
package mediatype

import (
	"mime"
	"path"
	"strings"
)

// Default is the type of bytes of which nothing is known.
const Default = "application/octet-stream"

// Of returns the type that a name's extension implies, or "". Our own table comes first, since
// machines' tables disagree: some take .ts for a Qt translation, or .js for plain text.
func Of(name string) string {
	extension := strings.ToLower(path.Ext(name))
	if own, known := types[extension]; known {
		return own
	}
	return mime.TypeByExtension(extension)
}

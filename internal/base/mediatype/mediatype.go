// Package mediatype derives content types from file names.
package mediatype

import (
	"cmp"
	"mime"
	"path"
	"strings"
)

// Default is the type of bytes of which nothing is known.
const Default = "application/octet-stream"

// extraTypes are common on the web, but missing from Go's table and from some systems'.
var extraTypes = map[string]string{
	".md":          "text/markdown; charset=utf-8",
	".webmanifest": "application/manifest+json",
	".woff":        "font/woff",
	".woff2":       "font/woff2",
}

// Of returns the type that a name's extension implies, or "".
func Of(name string) string {
	extension := strings.ToLower(path.Ext(name))
	return cmp.Or(extraTypes[extension], mime.TypeByExtension(extension))
}

package cli

import (
	"cmp"
	"mime"
	"path"
	"strings"
)

// extraTypes are common on the web, but missing from Go's table and from some systems'.
var extraTypes = map[string]string{
	".md":          "text/markdown; charset=utf-8",
	".webmanifest": "application/manifest+json",
	".woff":        "font/woff",
	".woff2":       "font/woff2",
}

// contentTypeOf returns the type that a name's extension implies, or "".
func contentTypeOf(name string) string {
	extension := strings.ToLower(path.Ext(name))
	return cmp.Or(extraTypes[extension], mime.TypeByExtension(extension))
}

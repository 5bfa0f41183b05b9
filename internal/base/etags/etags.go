// Package etags converts ETags between HTTP's form and the bare one that drivers use.
package etags

import "strings"

// Quote returns a bare ETag as HTTP sends it.
func Quote(etag string) string { return `"` + etag + `"` }

// Unquote also drops the W/ that compressing proxies add.
func Unquote(etag string) string { return strings.Trim(strings.TrimPrefix(etag, "W/"), `"`) }

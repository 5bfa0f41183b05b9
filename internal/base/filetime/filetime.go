// Package filetime writes a file's own modification time as rclone does in x-amz-meta-mtime:
// decimal seconds since 1970, with up to nine places.
package filetime

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	// Header carries the time to and from a hub.
	Header = "Stowhub-Modified"
	// MetadataName is the name that it is stored under.
	MetadataName = "meta-mtime"

	places = 9
	// maxDigits keeps the seconds within what a time.Time holds.
	maxDigits = 18
)

// Format returns "" for the zero time.
func Format(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	sign, seconds, nanos := "", t.Unix(), t.Nanosecond()
	if seconds < 0 {
		if sign, seconds = "-", -seconds; nanos > 0 {
			seconds, nanos = seconds-1, int(time.Second)-nanos
		}
	}
	if nanos == 0 {
		return sign + strconv.FormatInt(seconds, 10)
	}
	return strings.TrimRight(fmt.Sprintf("%s%d.%09d", sign, seconds, nanos), "0")
}

// Parse returns the zero time for a text that is empty or malformed.
func Parse(text string) time.Time {
	unsigned, negative := strings.CutPrefix(text, "-")
	whole, fraction, hasPoint := strings.Cut(unsigned, ".")
	if !isDigits(whole, maxDigits) || (hasPoint && !isDigits(fraction, places)) {
		return time.Time{}
	}
	seconds, _ := strconv.ParseInt(whole, 10, 64)
	nanos, _ := strconv.ParseInt(fraction+"000000000"[len(fraction):], 10, 64)
	if negative {
		seconds, nanos = -seconds, -nanos
	}
	return time.Unix(seconds, nanos).UTC()
}

func isDigits(text string, most int) bool {
	return text != "" && len(text) <= most && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

package web

import (
	"math"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// ParseRange reads a Range header of one byte range. HTTP lets a server ignore any other kind.
func ParseRange(header string) (span drivers.Range, ok bool) {
	unit, spec, _ := strings.Cut(header, "=")
	if !strings.EqualFold(unit, "bytes") {
		return span, false
	}
	firstText, lastText, hasDash := strings.Cut(strings.TrimSpace(spec), "-")
	first, hasFirst := parsePosition(firstText)
	last, hasLast := parsePosition(lastText)
	switch {
	case !hasDash:
		return span, false
	case firstText == "" && hasLast && last == 0:
		return drivers.Range{Offset: math.MaxInt64}, true
	case firstText == "" && hasLast:
		return drivers.Range{Offset: -last}, true
	case hasFirst && lastText == "":
		return drivers.Range{Offset: first}, true
	case hasFirst && hasLast && first <= last:
		return drivers.Range{Offset: first, Length: last - first + 1}, true
	}
	return span, false
}

// parsePosition stops short of 63 bits, so that a length computed from positions cannot overflow.
func parsePosition(digits string) (int64, bool) {
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return 0, false
	}
	position, _ := strconv.ParseUint(digits, 10, 62) // out of range gives the largest value
	return int64(position), true
}

package auth

import (
	"crypto/rand"
	"fmt"
	"path"
	"strings"
	"time"
)

const (
	historyMark    = ".history."
	historyIDChars = 10
)

// HistoryName returns a new name, in the same folder, for a version of name that ends now.
func HistoryName(name string, now time.Time) string {
	folder, file := path.Split(name)
	return fmt.Sprintf("%s%s%d.%s.%s", folder, historyMark, now.UnixMilli(), rand.Text()[:historyIDChars], file)
}

// IsHistoryName reports whether name is that of an archived version.
func IsHistoryName(name string) bool { return strings.HasPrefix(path.Base(name), historyMark) }

// originalName undoes HistoryName, as often as it was applied.
func originalName(name string) string {
	folder, file := path.Split(name)
	for rest, archived := strings.CutPrefix(file, historyMark); archived; rest, archived = strings.CutPrefix(file, historyMark) {
		_, rest, _ = strings.Cut(rest, ".")
		_, file, _ = strings.Cut(rest, ".")
	}
	return folder + file
}

package remove

import (
	"strings"

	"github.com/stowhub/stowhub/internal/tools/backup"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// The folder that nothing deletes in passing, and the reason to tell.
const (
	Guarded    = backup.Folder
	WhyGuarded = "the backups are deleted only by a command that names this folder"
)

// IsBackup reports whether name is part of the backups.
func IsBackup(name string) bool {
	// A hub takes a name with empty segments for the one without.
	return strings.HasPrefix(strings.TrimLeft(name, "/"), Guarded)
}

// IsGuarded reports whether name is part of the backups, and typed, the name that the user gave,
// reaches it without naming them.
func IsGuarded(name, typed string) bool {
	return IsBackup(name) && !IsBackup(bucket.FolderPrefix(typed))
}

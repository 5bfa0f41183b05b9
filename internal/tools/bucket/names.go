package bucket

import (
	"path"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// CleanName drops the empty segments of a name that the user typed.
func CleanName(typed string) string { return strings.TrimSuffix(drivers.CleanPrefix(typed), "/") }

// FolderPrefix returns what the names in a remote folder start with: "" for the top.
func FolderPrefix(typed string) string { return drivers.CleanPrefix(typed + "/") }

// NamesFolder reports whether the name can only be a folder.
func NamesFolder(typed string) bool { return strings.HasSuffix(typed, "/") }

// BaseName is the last segment of a name.
func BaseName(typed string) string { return path.Base(CleanName(typed)) }

package records

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

const (
	oldPrefix = "old_"
	// versionMark parts a name from its version. No name holds it, and it sorts before all that any does.
	versionMark = "\x01"
	// VersionSuffixBytes is how much longer than its file's the name of an old version is.
	VersionSuffixBytes = len(versionMark) + 16

	// RetentionFolder starts the name of each record of how a bucket keeps versions, in drivers.StateBucket.
	RetentionFolder = "versions/"
)

// HubRetention holds the hub's own settings, for the commands that open its folder without its config.
var HubRetention = drivers.Path{Bucket: drivers.StateBucket, Name: "versions-default"}

// OldBucket returns the one that holds bucket's old versions and delete markers. No front serves it.
func OldBucket(bucket string) string { return oldPrefix + bucket }

// OwnerOfOld undoes OldBucket, and returns any other bucket as it is.
func OwnerOfOld(bucket string) (owner string, isOld bool) {
	return strings.CutPrefix(bucket, oldPrefix)
}

// OldOf is the start of the paths of a file's old versions.
func OldOf(path drivers.Path) drivers.Path {
	return drivers.Path{Bucket: OldBucket(path.Bucket), Name: path.Name + versionMark}
}

// OldPath is where a version is kept that began at a time. The newest sorts first.
func OldPath(path drivers.Path, since int64) drivers.Path {
	old := OldOf(path)
	old.Name += fmt.Sprintf("%016x", math.MaxInt64-since)
	return old
}

// NameOfOld returns that of the file whose version has this name in OldBucket.
func NameOfOld(old string) string {
	name, _, _ := strings.Cut(old, versionMark)
	return name
}

// SinceOf returns the time that a version's id spells.
func SinceOf(id string) (int64, bool) {
	since, err := strconv.ParseUint(id, 16, 63)
	return int64(since), err == nil && len(id) == 16
}

// IsRetention reports whether path is in RetentionFolder.
func IsRetention(path drivers.Path) bool {
	return path.Bucket == drivers.StateBucket && strings.HasPrefix(path.Name, RetentionFolder)
}

package records

import (
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// No address has an underscore, so a bucket with one of these prefixes is private by its form.
const (
	// S3Prefix starts the bucket that holds an S3 bucket's objects.
	S3Prefix = "s3_"
	// partsPrefix, before a bucket's name, holds its multipart uploads in progress.
	partsPrefix = "parts_"
)

// LostBucket holds contents whose names are unknown. They may have been private.
const LostBucket = "stowhub-lost"

// BackupFolder is where an address keeps its backups.
const BackupFolder = "stowhub-backup/"

// IsUserBucket tells the buckets of the three fronts from the hub's own.
func IsUserBucket(bucket string) bool {
	return drivers.CheckBucket(bucket) == nil &&
		(drivers.IsAddress(bucket) || strings.HasPrefix(bucket, drivers.LiNaPrefix) || strings.HasPrefix(bucket, S3Prefix))
}

// PartsBucket returns the one that holds the parts of bucket's uploads.
func PartsBucket(bucket string) string { return partsPrefix + bucket }

// OwnerOfParts undoes PartsBucket, and returns any other bucket as it is.
func OwnerOfParts(bucket string) (owner string, isParts bool) {
	return strings.CutPrefix(bucket, partsPrefix)
}

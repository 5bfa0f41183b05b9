package records

import (
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// S3Folder starts the name of each record of an S3 bucket or key, in drivers.StateBucket.
const S3Folder = "s3/"

// AllOfS3 stands for every S3 bucket where a repair closes buckets. It can be none's name.
const AllOfS3 = S3Prefix

// IsS3Record reports whether path is in S3Folder.
func IsS3Record(path drivers.Path) bool {
	return path.Bucket == drivers.StateBucket && strings.HasPrefix(path.Name, S3Folder)
}

// AccountsFolder starts the name of each account in drivers.StateBucket.
const AccountsFolder = "accounts/"

const cutoffSuffix = "-auth"

// AccountPath is where a bucket's reservation and private prefixes are stored.
func AccountPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: drivers.StateBucket, Name: AccountsFolder + bucket}
}

// AccountOf returns the bucket whose AccountPath is path.
func AccountOf(path drivers.Path) (bucket string, ok bool) {
	bucket, ok = strings.CutPrefix(path.Name, AccountsFolder)
	return bucket, ok && path.Bucket == drivers.StateBucket
}

// CutoffPath is where Gaia keeps a bucket's revocation cut-off, as a decimal number.
func CutoffPath(bucket string) drivers.Path {
	return drivers.Path{Bucket: bucket + cutoffSuffix, Name: "authTimestamp"}
}

// GuardedBy returns the bucket whose account or cut-off is kept at path, or AllOfS3.
func GuardedBy(path drivers.Path) (bucket string, ok bool) {
	if IsS3Record(path) {
		return AllOfS3, true
	}
	if bucket, ok = strings.CutSuffix(path.Bucket, cutoffSuffix); ok && drivers.IsAddress(bucket) {
		return bucket, true
	}
	return AccountOf(path)
}

// IsKey reports whether path holds one of the keys that Secret makes.
func IsKey(path drivers.Path) bool {
	return path.Bucket == drivers.StateBucket && strings.HasSuffix(path.Name, "-key")
}

// Guards reports whether the loss of the file at path could let someone in.
func Guards(path drivers.Path) bool {
	_, guards := GuardedBy(path)
	return guards || path.Bucket == drivers.StateBucket
}

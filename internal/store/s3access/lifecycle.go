package s3access

import "time"

// LifecycleRule has the members of S3's that the hub acts on.
type LifecycleRule struct {
	ID     string `json:"id,omitempty" xml:",omitempty"`
	Status string `json:"status"`
	// Prefix is the older way to give a Filter.
	Prefix *string          `json:"prefix,omitempty" xml:",omitempty"`
	Filter *LifecycleFilter `json:"filter,omitempty" xml:",omitempty"`

	Expiration *struct {
		Days                      *int       `json:"days,omitempty" xml:",omitempty"`
		Date                      *time.Time `json:"date,omitempty" xml:",omitempty"`
		ExpiredObjectDeleteMarker *bool      `json:"markers,omitempty" xml:",omitempty"`
	} `json:"objects,omitempty" xml:",omitempty"`
	NoncurrentVersionExpiration *struct {
		NoncurrentDays          int `json:"days"`
		NewerNoncurrentVersions int `json:"newer,omitempty" xml:",omitempty"`
	} `json:"versions,omitempty" xml:",omitempty"`
	AbortIncompleteMultipartUpload *struct {
		DaysAfterInitiation int `json:"days"`
	} `json:"uploads,omitempty" xml:",omitempty"`
}

// LifecycleFilter selects the objects that meet all of its members.
type LifecycleFilter struct {
	Prefix *string `json:"prefix,omitempty" xml:",omitempty"`
	Tags   []struct {
		Key   string `json:"key"`
		Value string `json:"value"`
	} `json:"tags,omitempty" xml:"Tag"`
	ObjectSizeGreaterThan *int64           `json:"over,omitempty" xml:",omitempty"`
	ObjectSizeLessThan    *int64           `json:"under,omitempty" xml:",omitempty"`
	And                   *LifecycleFilter `json:"and,omitempty" xml:",omitempty"`
}

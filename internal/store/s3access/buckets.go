package s3access

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	bucketsFolder = records.S3Folder + "buckets/"
	// MaxBuckets is a hub's, of all its users.
	MaxBuckets = 4000
	// storedNameChars of a bucket's name show in its storage name, which must leave room for prefixes.
	storedNameChars = 40
)

var bucketName = regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)

// Bucket is the record of an S3 bucket.
type Bucket struct {
	Version int       `json:"version"`
	Name    string    `json:"name"`
	Owner   string    `json:"owner"`
	Created time.Time `json:"created"`
	// Storage is the driver's bucket.
	Storage string `json:"storage"`
	// PublicRead is the canned ACL of that name.
	PublicRead bool `json:"publicRead,omitempty"`
	// Locked keeps objects private whatever their own ACLs, until the owner sets the bucket's.
	Locked bool `json:"locked,omitempty"`
	// Policy is the text that the owner gave, and PublicPatterns the keys that it lets anyone read.
	Policy         string          `json:"policy,omitempty"`
	PublicPatterns []string        `json:"publicPatterns,omitempty"`
	CORS           []CORSRule      `json:"cors,omitempty"`
	Lifecycle      []LifecycleRule `json:"lifecycle,omitempty"`
	// Tags are a URL's query.
	Tags string `json:"tags,omitempty"`
}

func (b Bucket) version() int { return b.Version }

// CORSRule has the members of S3's.
type CORSRule struct {
	ID      string   `json:"id,omitempty" xml:"ID,omitempty"`
	Origins []string `json:"origins" xml:"AllowedOrigin"`
	Methods []string `json:"methods" xml:"AllowedMethod"`
	Headers []string `json:"headers,omitempty" xml:"AllowedHeader"`
	Expose  []string `json:"expose,omitempty" xml:"ExposeHeader"`
	MaxAge  *int     `json:"maxAge,omitempty" xml:"MaxAgeSeconds"`
}

// CheckBucketName applies S3's rule for names, and keeps the addresses for their owners.
func CheckBucketName(name string) error {
	_, notAnIP := netip.ParseAddr(name)
	if !bucketName.MatchString(name) || notAnIP == nil || strings.Contains(name, "..") || strings.Contains(name, ".-") || strings.Contains(name, "-.") || auth.CheckAddress(name) == nil {
		return fmt.Errorf("%w: a bucket's name is 3 to 63 small letters, digits, dashes and dots, with a letter or digit at each end and beside each dot, and is no address", ErrInvalid)
	}
	return nil
}

// NewBucket returns the record of a private bucket. Its storage follows from its name and its owner,
// so an owner who makes it again after the loss of its record has its objects again, and no other does.
func NewBucket(name, owner string) Bucket {
	sum := sha256.Sum256([]byte(name + "/" + owner))
	return Bucket{
		Version: recordVersion, Name: name, Owner: owner, Created: time.Now().UTC().Truncate(time.Millisecond),
		Storage: fmt.Sprintf("%s%.*s_%x", records.S3Prefix, storedNameChars, name, sum[:6]),
	}
}

// Bucket fails with ErrNoBucket if there is none of that name.
func (r *Registry) Bucket(ctx context.Context, name string) (b Bucket, err error) {
	if bucketName.MatchString(name) {
		b, err = lookUp(ctx, r.buckets, name)
	}
	if err == nil && b.Version == 0 {
		err = ErrNoBucket
	}
	return b, err
}

// Buckets returns those of all users, by name.
func (r *Registry) Buckets(ctx context.Context) ([]Bucket, error) {
	return all(ctx, r, r.buckets, bucketsFolder)
}

// CreateBucket returns the bucket as it is if its owner has it already.
func (r *Registry) CreateBucket(ctx context.Context, wanted Bucket) (Bucket, error) {
	if err := cmp.Or(CheckBucketName(wanted.Name), CheckUserName(wanted.Owner)); err != nil {
		return Bucket{}, err
	}
	return update(ctx, r, r.buckets, bucketsFolder, wanted.Name, func(b *Bucket) error {
		if b.Version > 0 && b.Owner != wanted.Owner {
			return ErrTaken
		} else if b.Version > 0 {
			return records.ErrUnchanged
		}
		names, err := r.names(ctx, bucketsFolder)
		if *b = wanted; len(names) >= MaxBuckets {
			return fmt.Errorf("%w, which is %d", ErrTooMany, MaxBuckets)
		}
		return err
	})
}

// ChangeBucket applies edit, unless the bucket has gone or become another's since it was read.
func (r *Registry) ChangeBucket(ctx context.Context, seen Bucket, edit func(*Bucket)) error {
	_, err := update(ctx, r, r.buckets, bucketsFolder, seen.Name, func(b *Bucket) error {
		if b.Storage != seen.Storage {
			return ErrNoBucket
		}
		edit(b)
		return nil
	})
	return err
}

// ErrNotEmpty keeps a bucket that has objects.
var ErrNotEmpty = errors.New("the bucket is not empty")

// DeleteBucket removes the record of an empty bucket, on the same terms.
func (r *Registry) DeleteBucket(ctx context.Context, seen Bucket) error {
	defer r.buckets.Forget(seen.Name)
	for _, err := range drivers.Files(ctx, r.store, seen.Storage, "") {
		return cmp.Or(err, ErrNotEmpty)
	}
	for _, err := range drivers.Files(ctx, r.store, records.OldBucket(seen.Storage), "") {
		return cmp.Or(err, fmt.Errorf("%w: it has old versions; those that the operator keeps must expire first, or be purged by the operator", ErrNotEmpty))
	}
	path := pathOf(bucketsFolder, seen.Name)
	b, unchanged, err := records.Read[Bucket](ctx, r.store, path)
	if err != nil || b.Storage != seen.Storage {
		return cmp.Or(err, ErrNoBucket)
	}
	switch err = drivers.Remove(ctx, r.store, path, drivers.RemoveOptions{Condition: unchanged}); {
	case errors.Is(err, drivers.ErrNotFound):
		return ErrNoBucket
	case errors.As(err, new(*drivers.PreconditionError)):
		return drivers.ErrBusy
	}
	return err
}

// OpensBucket reports whether the record at path is that of a bucket with anything public by its settings.
func OpensBucket(ctx context.Context, store records.Reader, path drivers.Path) bool {
	b, _, err := records.Read[Bucket](ctx, store, path)
	return err == nil && (b.PublicRead || len(b.PublicPatterns) > 0)
}

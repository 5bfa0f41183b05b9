package s3gw

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const maxListedBuckets = 10_000

var errOtherFronts = s3err.NotImplemented.Because("The bucket of an address or of LiNa has no settings here, and always exists. An address keeps files private with 'stowhub private'.")

type listedBucket struct{ Name, CreationDate string }

type bucketsReply struct {
	Owner             owner
	Buckets           struct{ Bucket []listedBucket }
	ContinuationToken string `xml:",omitempty"`
	Prefix            string `xml:",omitempty"`
}

// reachedBuckets returns the caller's.
func (r *request) reachedBuckets() (found []bucket, err error) {
	var names []string
	switch {
	case r.onLiNaPort:
		for storage, err := range r.store.Buckets(r.ctx) {
			if err != nil {
				return nil, err
			}
			if name, ok := strings.CutPrefix(storage, drivers.LiNaPrefix); ok {
				names = append(names, name)
			}
		}
	case r.caller.address != "":
		names = []string{r.caller.address}
	default:
		records, err := r.registry.Buckets(r.ctx)
		if err != nil {
			return nil, err
		}
		for _, record := range records {
			found = append(found, bucket{Bucket: record})
		}
		names = slices.DeleteFunc(slices.Clone(r.caller.Buckets), func(name string) bool { return !strings.HasPrefix(name, drivers.LiNaPrefix) })
	}
	for _, name := range names {
		b, err := r.findBucket(name)
		if err != nil {
			return nil, err
		}
		b.Created = time.Unix(0, 0)
		found = append(found, b)
	}
	slices.SortFunc(found, func(a, b bucket) int { return cmp.Compare(a.Name, b.Name) })
	return slices.DeleteFunc(found, func(b bucket) bool { return !r.caller.reaches(&b) }), nil
}

func (r *request) listBuckets() error {
	most, err := count("max-buckets", r.query.Get("max-buckets"), maxListedBuckets)
	if err != nil {
		return err
	}
	buckets, err := r.reachedBuckets()
	if err != nil {
		return err
	}
	reply := bucketsReply{Owner: ownerNamed(cmp.Or(r.caller.User, r.caller.address, "lina")), Prefix: r.query.Get("prefix")}
	listed := &reply.Buckets.Bucket
	for _, b := range buckets {
		if b.Name <= r.query.Get("continuation-token") || !strings.HasPrefix(b.Name, reply.Prefix) {
			continue
		}
		if len(*listed) == max(most, 1) {
			reply.ContinuationToken = (*listed)[len(*listed)-1].Name
			break
		}
		*listed = append(*listed, listedBucket{b.Name, stamp(b.Created)})
	}
	return send(r, "ListAllMyBucketsResult", reply)
}

// createBucket succeeds for a bucket that the caller reaches already, since clients make sure of one
// before they write. It then changes nothing.
func (r *request) createBucket() error {
	acl, err := cannedACL(r.Header)
	if err == nil {
		// Any region will do.
		_, err = r.readSmall(maxSettingBytes)
	}
	if err != nil {
		return err
	}
	b := r.bucket
	if !r.caller.reaches(&b) {
		wanted := bucket{Bucket: s3access.NewBucket(r.bucketName, r.caller.User)}
		switch {
		case b.kind == addressBucket || r.onLiNaPort:
			return errDenied
		case !r.caller.may(s3access.Manage, &wanted, ""):
			return s3err.AccessDenied.Because("This key cannot make that bucket.")
		}
		wanted.PublicRead = acl == publicRead
		if b.Bucket, err = r.registry.CreateBucket(r.ctx, wanted.Bucket); err != nil {
			return err
		}
	}
	if acl != "" && (acl == publicRead) != b.PublicRead && b.kind == s3Bucket {
		return s3err.BucketAlreadyOwnedByYou.Because("You have that bucket already, with another ACL.")
	}
	r.w.Header().Set("Location", "/"+r.bucketName)
	return nil
}

func (r *request) headBucket() error { return nil }

// getLocation answers as for S3's first region, which every client takes.
func (r *request) getLocation() error { return send(r, "LocationConstraint", "") }

func (r *request) deleteBucket() error {
	if r.bucket.kind != s3Bucket {
		return errOtherFronts
	}
	if err := r.registry.DeleteBucket(r.ctx, r.bucket.Bucket); err != nil {
		return err
	}
	// A bucket of this name may come again, and then starts without versioning.
	if r.versions.Keeps() {
		if err := r.versions.Ask(r.ctx, r.bucket.Storage, drivers.VersionsOff); err != nil {
			return err
		}
	}
	return r.sendNothing(r.dropUploads(r.ctx, r.bucket.Storage, time.Now()))
}

func (r *request) changeBucket(edit func(*s3access.Bucket)) error {
	if r.bucket.kind != s3Bucket {
		return errOtherFronts
	}
	if err := r.recheck(); err != nil {
		return err
	}
	return r.registry.ChangeBucket(r.ctx, r.bucket.Bucket, edit)
}

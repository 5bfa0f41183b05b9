package s3gw

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const everyLiNaBucket = "*"

var (
	errDenied     = s3err.AccessDenied.Because("Access Denied")
	errUnknownKey = s3err.InvalidAccessKeyID.Because("This hub has no such access key, or the key has ended.")

	errDeletesBackup  = s3err.AccessDenied.Because("%s holds this address's backups, which S3 does not delete. Use stowhub forget or stowhub rm.", records.BackupFolder)
	errReplacesBackup = s3err.AccessDenied.Because("%s holds this address's backups, which S3 does not replace. Copy only the files that are missing.", records.BackupFolder)

	linaGuest = caller{Terms: s3access.Terms{Rights: s3access.AllRights}, linaBuckets: []string{everyLiNaBucket}}
)

// caller is the holder of a key. The zero value is anyone.
type caller struct {
	s3access.Terms
	linaBuckets []string
	// address and grant are set for the key of a Gaia address.
	address string
	grant   auth.Grant
}

func (c *caller) isSomeone() bool { return len(c.Rights) > 0 }

type bucketKind int

const (
	s3Bucket bucketKind = iota
	addressBucket
	linaBucket
)

// bucket is an S3 bucket's record, or what stands for one in a bucket of another front.
type bucket struct {
	s3access.Bucket
	kind bucketKind
}

func (b *bucket) pathOf(key string) drivers.Path { return drivers.Path{Bucket: b.Storage, Name: key} }

// keepsBackup guards against a client that syncs to the top of the bucket. That takes the backups
// for strays, and may bring another copy of the file that holds their key.
func (b *bucket) keepsBackup(key string) bool {
	return b.kind == addressBucket && strings.HasPrefix(key, records.BackupFolder)
}

func (r *request) findBucket(name string) (bucket, error) {
	storage := name
	if r.onLiNaPort {
		storage = drivers.LiNaPrefix + name
	}
	if strings.HasPrefix(storage, drivers.LiNaPrefix) && drivers.CheckBucket(storage) == nil {
		b := bucket{s3access.Bucket{Name: name, Storage: storage, Owner: "lina"}, linaBucket}
		if r.onLiNaPort && r.opts().LiNaIsPublic {
			b.PublicPatterns = []string{"*"}
		}
		return b, nil
	}
	if r.onLiNaPort {
		return bucket{}, s3access.ErrNoBucket
	}
	record, err := r.registry.Bucket(r.ctx, name)
	if errors.Is(err, s3access.ErrNoBucket) && auth.CheckAddress(name) == nil {
		return bucket{s3access.Bucket{Name: name, Storage: name, Owner: name, CORS: anyOrigin}, addressBucket}, nil
	}
	return bucket{Bucket: record}, err
}

// identify finds the holder of the claim's key, once prove has accepted its secret.
func (r *request) identify(prove func(secret string) error) error {
	id := r.claim.KeyID
	for _, user := range r.opts().Users {
		if user.AccessKeyID == id {
			r.caller = caller{Terms: s3access.Terms{User: user.Name, Rights: s3access.AllRights}, linaBuckets: user.LiNaBuckets}
			return prove(user.SecretAccessKey)
		}
	}
	var key s3access.Key
	var err error
	if !auth.IsS3Key(id) {
		if key, err = r.registry.Key(r.ctx, id); errors.Is(err, s3access.ErrNoKey) {
			return errUnknownKey
		} else if err != nil {
			return err
		}
	}
	secret, err := r.registry.SecretOf(r.ctx, id)
	if err == nil {
		err = prove(secret)
	}
	if r.caller = (caller{Terms: key.Terms}); err != nil || !auth.IsS3Key(id) {
		return err
	}
	r.caller.Rights = []auth.Right{auth.Read, auth.Write, auth.Delete, auth.List}
	r.caller.address, r.caller.grant, err = r.authorizer.AuthenticateS3(r.ctx, id)
	return err
}

// recheck asks again once a body has arrived, since that may take any time.
func (r *request) recheck() error {
	if r.claim != nil {
		if err := r.identify(func(secret string) error { return r.verifier.StillVerifies(r.claim, secret) }); err != nil {
			return err
		}
	}
	now, err := r.findBucket(r.bucketName)
	if err == nil && (now.Storage != r.bucket.Storage || !r.caller.may(r.operation.rightOr(auth.Write), &now, r.key)) {
		err = errDenied
	}
	return err
}

func (op *operation) rightOr(own auth.Right) auth.Right {
	if op.needs == itself {
		return own
	}
	return op.needs
}

func (c *caller) reaches(b *bucket) bool {
	switch b.kind {
	case addressBucket:
		return c.address == b.Storage
	case linaBucket:
		return slices.Contains(c.Buckets, b.Storage) || slices.Contains(c.linaBuckets, everyLiNaBucket) ||
			slices.Contains(c.linaBuckets, strings.TrimPrefix(b.Storage, drivers.LiNaPrefix))
	}
	return c.User != "" && c.User == b.Owner && (len(c.Buckets) == 0 || slices.Contains(c.Buckets, b.Name))
}

// may takes "" as the key for an operation on the whole bucket.
func (c *caller) may(right auth.Right, b *bucket, key string) bool {
	return c.reaches(b) && (right == anyRight || slices.Contains(c.Rights, right)) && (key == "" || strings.HasPrefix(key, c.Prefix))
}

func (r *request) authorize() error {
	op := r.operation
	switch {
	case r.bucketName == "" || op.makesBucket:
		if r.caller.isSomeone() {
			return nil
		}
	case r.caller.may(op.needs, &r.bucket, r.key):
		return nil
	case !op.isPublic:
	// An object's own ACL may open it, which only a look at it tells.
	case op.needs == auth.Read && r.bucket.kind == s3Bucket,
		op.needs != auth.List && len(r.bucket.PublicPatterns) > 0,
		r.bucket.PublicRead:
		r.asPublic = true
		return nil
	}
	return errDenied
}

// authorizeWrite adds what a Gaia hub asks of a write to an address, and returns the most that it takes.
func (r *request) authorizeWrite(size int64) (limit sizeLimit, err error) {
	opts := r.opts()
	limit = sizeLimit{opts.MaxObjectBytes, "the hub's s3.maxObjectMegabytes"}
	if r.bucket.kind != addressBucket {
		return limit, limit.check(size)
	}
	limit = limit.atMost(cmp.Or(opts.MaxAddressFileBytes, limit.bytes), "the hub's maxFileUploadSize, which holds for an address")
	return limit, cmp.Or(limit.check(size), r.authorizer.AuthorizeWrite(r.ctx, r.caller.grant, auth.Upload{Name: r.key, Size: size}))
}

// showsToAnyone reports whether an object is public. An ACL counts only in an S3 bucket.
func (b *bucket) showsToAnyone(key string, metadata drivers.Metadata) bool {
	if b.kind != s3Bucket {
		metadata = ""
	}
	return b.ShowsToAnyone(key, metadata)
}

package s3access

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	keysFolder    = records.S3Folder + "keys/"
	keyMark       = "SH"
	keyChars      = 18
	maxKeyBuckets = 32
	// FirstUser owns the key that a hub makes by itself.
	FirstUser = "admin"
)

// Manage is the right to make, delete and set up buckets, and to make objects public.
const Manage auth.Right = "manage"

// AllRights are those that a key can have.
var AllRights = []auth.Right{auth.Delete, auth.List, Manage, auth.Read, auth.Write}

var (
	keyID    = regexp.MustCompile(`^` + keyMark + `[A-Z2-7]{18}$`)
	userName = regexp.MustCompile(`^[\w.@+=,-]{1,64}$`)
)

// CheckUserName fails with ErrInvalid.
func CheckUserName(name string) error {
	if !userName.MatchString(name) {
		return fmt.Errorf("%w: a user's name is 1 to 64 letters, digits and the signs _.@+=,-", ErrInvalid)
	}
	return nil
}

// Terms say what a key may do.
type Terms struct {
	// User owns the buckets that the key reaches, and those that it makes.
	User string `json:"user"`
	// Buckets, unless empty, are the only ones that it reaches. lina_NAME is a LiNa bucket.
	Buckets []string     `json:"buckets,omitempty"`
	Prefix  string       `json:"prefix,omitempty"`
	Rights  []auth.Right `json:"rights"`
	// ExpiresAt is zero for a key that lasts until it is ended.
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
}

// Key is the record of an issued key. An ended one stays, so that a copy of the store carries its end.
type Key struct {
	Version int    `json:"version"`
	ID      string `json:"accessKeyId"`
	Terms
	Created time.Time `json:"created"`
	Ended   bool      `json:"ended,omitempty"`
}

func (k Key) version() int { return k.Version }

// Issued is a new key with its secret, which is kept nowhere.
type Issued struct {
	Key
	Secret string `json:"secretAccessKey"`
}

// Key fails with ErrNoKey unless the key is issued, and has not ended or expired.
func (r *Registry) Key(ctx context.Context, id string) (k Key, err error) {
	if keyID.MatchString(id) {
		k, err = lookUp(ctx, r.keys, id)
	}
	if err == nil && (k.Version == 0 || k.Ended || (!k.ExpiresAt.IsZero() && time.Now().After(k.ExpiresAt))) {
		err = ErrNoKey
	}
	return k, err
}

// Keys returns those that have not been ended.
func (r *Registry) Keys(ctx context.Context) ([]Key, error) {
	keys, err := all(ctx, r, r.keys, keysFolder)
	return slices.DeleteFunc(keys, func(k Key) bool { return k.Ended }), err
}

// IssueKey needs no User if one of the Buckets exists, and takes its owner.
func (r *Registry) IssueKey(ctx context.Context, terms Terms) (Issued, error) {
	if err := r.settle(ctx, &terms); err != nil {
		return Issued{}, err
	}
	return r.issue(ctx, keyMark+rand.Text()[:keyChars], terms)
}

func (r *Registry) settle(ctx context.Context, t *Terms) error {
	t.Rights = slices.Compact(slices.Sorted(slices.Values(t.Rights)))
	_, badPrefix := drivers.NewPath("any", t.Prefix+"x")
	switch {
	case len(t.Rights) == 0 || slices.ContainsFunc(t.Rights, func(right auth.Right) bool { return !slices.Contains(AllRights, right) }):
		return fmt.Errorf("%w: rights must list some of read, write, delete, list and manage", ErrInvalid)
	case badPrefix != nil || drivers.CleanPrefix(t.Prefix) != t.Prefix:
		return fmt.Errorf("%w: no key starts with that prefix", ErrInvalid)
	case t.Prefix != "" && slices.Contains(t.Rights, Manage):
		return fmt.Errorf("%w: manage covers whole buckets, so it does not go with a prefix", ErrInvalid)
	case len(t.Buckets) > maxKeyBuckets:
		return fmt.Errorf("%w: a key names at most %d buckets", ErrInvalid, maxKeyBuckets)
	case !t.ExpiresAt.IsZero() && t.ExpiresAt.Before(time.Now()):
		return fmt.Errorf("%w: expiresAt has passed", ErrInvalid)
	}
	onlyLiNa := len(t.Buckets) > 0
	for _, name := range t.Buckets {
		if strings.HasPrefix(name, drivers.LiNaPrefix) && drivers.CheckBucket(name) == nil {
			continue
		}
		onlyLiNa = false
		switch b, err := r.Bucket(ctx, name); {
		case errors.Is(err, ErrNoBucket) && t.User == "":
			return fmt.Errorf("%w: there is no bucket %q; name the user who is to own it", ErrInvalid, name)
		case errors.Is(err, ErrNoBucket):
			if err := CheckBucketName(name); err != nil {
				return err
			}
		case err != nil:
			return err
		case cmp.Or(t.User, b.Owner) != b.Owner:
			return fmt.Errorf("%w: the bucket %s is that of %s, and a key reaches the buckets of one user", ErrInvalid, name, b.Owner)
		default:
			t.User = b.Owner
		}
	}
	if t.User == "" && !onlyLiNa {
		return fmt.Errorf("%w: name a user or a bucket", ErrInvalid)
	}
	t.User = cmp.Or(t.User, "lina")
	return CheckUserName(t.User)
}

func (r *Registry) issue(ctx context.Context, id string, terms Terms) (issued Issued, err error) {
	if issued.Secret, err = r.SecretOf(ctx, id); err != nil {
		return issued, err
	}
	issued.Key, err = update(ctx, r, r.keys, keysFolder, id, func(k *Key) error {
		if k.Version > 0 {
			return ErrTaken
		}
		*k = Key{Version: recordVersion, ID: id, Terms: terms, Created: time.Now().UTC().Truncate(time.Second)}
		return nil
	})
	return issued, err
}

// IssueFirstKey makes a key with every right for FirstUser, unless the store has ever had a key.
// Of several hubs that start together, one gets it.
func (r *Registry) IssueFirstKey(ctx context.Context) (*Issued, error) {
	names, err := r.names(ctx, keysFolder)
	if len(names) > 0 || err != nil {
		return nil, err
	}
	id, err := r.firstKeyID(ctx)
	if err != nil {
		return nil, err
	}
	issued, err := r.issue(ctx, id, Terms{User: FirstUser, Rights: AllRights})
	if errors.Is(err, ErrTaken) {
		return nil, nil
	}
	return &issued, err
}

func (r *Registry) firstKeyID(ctx context.Context) (string, error) {
	derived, err := r.SecretOf(ctx, "the first key's id")
	return keyMark + strings.ToUpper(derived[:min(len(derived), keyChars)]), err
}

// LiveFirstKey returns the id of the key that IssueFirstKey made, or "" unless that is known to work.
func (r *Registry) LiveFirstKey(ctx context.Context) string {
	if names, _ := r.names(ctx, keysFolder); len(names) == 0 {
		return ""
	}
	id, _ := r.firstKeyID(ctx)
	if _, err := r.Key(ctx, id); err != nil {
		return ""
	}
	return id
}

// EndKey may be repeated.
func (r *Registry) EndKey(ctx context.Context, id string) error {
	if !keyID.MatchString(id) {
		return ErrNoKey
	}
	_, err := update(ctx, r, r.keys, keysFolder, id, func(k *Key) error {
		if k.Ended = true; k.Version == 0 {
			return ErrNoKey
		}
		return nil
	})
	return err
}

package linagw

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

const (
	defaultBucket = "default"
	everyBucket   = "*"
)

var errForeignBucket = errors.New("the user may not use this bucket")

// TopLevelName returns the driver's bucket for a LiNa bucket, where "" is the default one.
func TopLevelName(bucket string) (string, error) {
	name := drivers.LiNaPrefix + cmp.Or(bucket, defaultBucket)
	return name, drivers.CheckBucket(name)
}

// User is one login.
type User struct {
	Name string
	// PasswordHash is an Argon2id hash in the PHC string format. If it is "", Password counts.
	PasswordHash string
	Password     string
	// Buckets are the LiNa buckets that the user may use. "*" stands for all.
	Buckets []string
	// Address, if set, is the Gaia bucket that takes the place of the user's default bucket.
	Address string
}

// anyone is the user of an open gateway.
var anyone = &User{Buckets: []string{everyBucket}}

// locate maps an identifier, "name" or "bucket\0name", to a path that the user may use.
func (u *User) locate(identifier []byte) (drivers.Path, error) {
	bucket, name, hasBucket := strings.Cut(string(identifier), "\x00")
	if !hasBucket {
		bucket, name = "", bucket
	}
	bucket = cmp.Or(bucket, defaultBucket)
	if bucket == defaultBucket && u.Address != "" {
		return drivers.NewPath(u.Address, name)
	}
	path, err := drivers.NewPath(drivers.LiNaPrefix+bucket, name)
	if err == nil && !slices.Contains(u.Buckets, bucket) && !slices.Contains(u.Buckets, everyBucket) {
		return drivers.Path{}, errForeignBucket
	}
	return path, err
}

// authorize returns the path of a request, given the token that came with it.
func (g *Gateway) authorize(r *request, token []byte) (drivers.Path, error) {
	user := anyone
	if g.accounts != nil {
		var err error
		if user, err = g.accounts.holder(token); err != nil {
			return drivers.Path{}, err
		}
	}
	path, err := user.locate(r.identifier)
	if r.bucket = path.Bucket; err == nil {
		err = checkRate(g.opts.LimitBucket, path.Bucket)
	}
	return path, err
}

// authorizeWhole is authorize for a request whose data is only the token.
func (g *Gateway) authorizeWhole(r *request) (drivers.Path, error) {
	// One byte more than a token and its zero keeps longer data from passing for one.
	data, err := r.readShort(tokenLength + 2)
	if err != nil {
		return drivers.Path{}, err
	}
	return g.authorize(r, withoutFinalZero(data))
}

func withoutFinalZero(text []byte) []byte { return bytes.TrimSuffix(text, []byte{0}) }

package objects

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
)

// strangeETag is well-formed for S3, and is no object's.
const strangeETag = `"00000000000000000000000000000000"`

// A letter that has two spellings.
const composed, decomposed = "\u00e9", "e\u0301"

// abilities are what the probe finds out.
type abilities struct {
	checksConditions, checksDeletes bool
	// exposed is set if the probe's object could be read with no credentials.
	exposed bool
	// normalizes is set if it could be read by another spelling of its key.
	normalizes bool
}

func (d *Driver) probe(ctx context.Context) error {
	if err := d.findBucket(ctx); err != nil || d.settings.OnlyReads {
		return err
	}
	key := drivers.StateBucket + "/probe-" + rand.Text()
	// A store that serves public files by their ACLs keeps this one private, as it does the records.
	if _, err := d.probeWrite(ctx, key, Condition{}, false); err != nil {
		return d.explain("write to", err)
	}
	err := d.probeAbilities(ctx, key)
	if err == nil && d.store.ACL != "" {
		err = d.probeACL(ctx, key+"-absent")
	}
	for _, key := range []string{key, key + "-absent"} {
		if _, removeErr := d.try(ctx, func() error { return d.store.Client.Delete(ctx, key, "") }); err == nil && failureOf(removeErr) != missing {
			err = d.explain("delete from", removeErr)
		}
	}
	if err == nil && !d.checksConditions {
		d.settings.Logger.Warn("this store does not check the conditions of writes, so the hub checks them under its own lock: only one hub is safe on this bucket")
	}
	return err
}

func (d *Driver) findBucket(ctx context.Context) error {
	list := func() error {
		_, _, err := d.store.Client.List(ctx, Query{Prefix: drivers.StateBucket + "/", Limit: 1})
		return err
	}
	_, err := d.try(ctx, list)
	if failureOf(err) != noBucket {
		return d.explain("list", err)
	}
	if d.settings.OnlyReads {
		return fmt.Errorf("bucket %q at %s: %w", d.settings.Bucket, d.store.Endpoint, drivers.ErrNoStore)
	}
	// Another hub may be creating it too, so what counts is whether it is there afterwards.
	_, createErr := d.try(ctx, func() error { return d.store.Client.CreateBucket(ctx) })
	if _, err = d.try(ctx, list); err != nil && createErr != nil {
		return d.explain("create the missing", createErr)
	}
	return d.explain("list", err)
}

func (d *Driver) probeAbilities(ctx context.Context, key string) (err error) {
	current, err := fetch(ctx, d, func() (Object, error) { return d.store.Client.Head(ctx, key) })
	if err != nil {
		return d.explain("read from", err)
	}
	_, err = d.try(ctx, func() error { return d.store.Client.HeadAnonymously(ctx, key) })
	if kind := failureOf(err); kind == uncertain || kind == timedOut || kind == throttled {
		return d.explain("read from", err)
	}
	d.exposed = err == nil
	if d.normalizes, err = d.probeSpellings(ctx, key); err != nil {
		return err
	}
	if d.checksConditions, err = d.probeConditions(ctx, key, etags.Quote(etags.Unquote(current.ETag))); err != nil {
		return d.explain("write to", err)
	}
	_, err = d.try(ctx, func() error { return d.store.Client.Delete(ctx, key, strangeETag) })
	d.checksDeletes = failureOf(err) == unmet
	return nil
}

// probeSpellings reports whether the store takes two spellings of a key for one.
func (d *Driver) probeSpellings(ctx context.Context, key string) (bool, error) {
	// A store that refuses such a key has no file under one.
	if kind, err := d.probeWrite(ctx, key+composed, Condition{}, false); kind == denied || kind == rejected {
		return false, nil
	} else if err != nil {
		return false, d.explain("write to", err)
	}
	_, same, err := d.head(ctx, key+decomposed)
	// If deletes fail, that of the probe's other keys says so.
	_, _ = d.try(ctx, func() error { return d.store.Client.Delete(ctx, key+composed, "") })
	return same, d.explain("read from", err)
}

// probeACL writes as a public file is written. Amazon's buckets refuse that unless they are told otherwise.
func (d *Driver) probeACL(ctx context.Context, key string) error {
	kind, err := d.probeUpload(ctx, d.newUpload(key, Attributes{ContentType: "text/plain", Public: true}), Condition{}, false)
	if kind != rejected && kind != denied {
		return d.explain("write to", err)
	}
	return fmt.Errorf("bucket %q at %s refuses the ACL %s; set its Object Ownership to \"Bucket owner preferred\", turn Block Public Access off and allow s3:PutObjectAcl, or remove awsCredentials.acl: %w",
		d.settings.Bucket, d.store.Endpoint, d.store.ACL, err)
}

// probeConditions reports whether the store refuses each write that it should, and takes one.
func (d *Driver) probeConditions(ctx context.Context, key, etag string) (bool, error) {
	_, hasParts := d.store.Client.(MultipartClient)
	for _, test := range []struct {
		key     string
		cond    Condition
		inParts bool
	}{
		{key, Condition{IfAbsent: true}, false},
		{key, Condition{IfMatch: strangeETag}, false},
		{key + "-absent", Condition{IfMatch: etag}, false},
		{key, Condition{IfAbsent: true}, true},
		{key, Condition{IfMatch: strangeETag}, true},
	} {
		if test.inParts && !hasParts {
			continue
		}
		switch kind, err := d.probeWrite(ctx, test.key, test.cond, test.inParts); kind {
		case unmet, missing:
		case none, rejected:
			return false, nil
		default:
			return false, err
		}
	}
	kind, err := d.probeWrite(ctx, key, Condition{IfMatch: etag}, false)
	if kind == unmet || kind == missing || kind == rejected {
		return false, nil
	}
	return err == nil, err
}

func (d *Driver) probeWrite(ctx context.Context, key string, cond Condition, inParts bool) (failure, error) {
	return d.probeUpload(ctx, d.newUpload(key, Attributes{ContentType: "text/plain"}), cond, inParts)
}

func (d *Driver) probeUpload(ctx context.Context, u *upload, cond Condition, inParts bool) (failure, error) {
	defer u.discard(ctx)
	u.only = &spool{memory: d.memory}
	_, err := u.only.fill(ctx, bufio.NewReader(strings.NewReader("A starting hub wrote this, and it may be deleted.")), chunkBytes)
	if err == nil && inParts {
		err = u.sendPart(ctx)
	}
	if err == nil {
		_, err = fetch(ctx, d, func() (string, error) { return u.publish(ctx, cond) })
	}
	return failureOf(err), err
}

// explain says which setting a failed start points at.
func (d *Driver) explain(action string, err error) error {
	if err == nil {
		return nil
	}
	where := fmt.Sprintf("bucket %q at %s", d.settings.Bucket, d.store.Endpoint)
	refusal, answered := errors.AsType[*StatusError](err)
	switch {
	case errors.Is(err, ErrNoCredentials):
		return fmt.Errorf("%w; set %s", err, d.store.CredentialKeys)
	case !answered:
		return fmt.Errorf("no object store answers at the endpoint %s: %w", d.store.Endpoint, withoutURL(err))
	case refusal.Code == "RequestTimeTooSkewed":
		return fmt.Errorf("this machine's clock is too far from that of %s: %w", d.store.Endpoint, err)
	case refusal.Status == http.StatusMovedPermanently, refusal.Code == "AuthorizationHeaderMalformed":
		return fmt.Errorf("the %s is in another region: %w", where, err)
	case failureOf(err) == throttled:
		return fmt.Errorf("the store at %s is throttling requests: %w", d.store.Endpoint, err)
	case failureOf(err) == denied:
		return fmt.Errorf("the credentials are wrong, or may not %s %s; check %s: %w", action, where, d.store.CredentialKeys, err)
	case strings.Contains(refusal.Code, "Name"):
		return fmt.Errorf("the store does not take %q as a bucket's name: %w", d.settings.Bucket, err)
	}
	return fmt.Errorf("cannot %s %s; check the endpoint: %w", action, where, err)
}

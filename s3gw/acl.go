package s3gw

import (
	"encoding/xml"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const (
	private, publicRead = "private", "public-read"
	allUsers            = "http://acs.amazonaws.com/groups/global/AllUsers"
	schemaInstance      = "http://www.w3.org/2001/XMLSchema-instance"
)

var errOtherACL = s3err.NotImplemented.Because("This hub offers the ACLs private and public-read only.")

type accessControlPolicy struct {
	Owner  owner
	Grants []grant `xml:"AccessControlList>Grant"`
}

type grant struct {
	Grantee struct {
		// Clients look for these attributes by their usual prefix, which encoding/xml would not choose.
		Schema      string `xml:"xmlns:xsi,attr"`
		Type        string `xml:"xsi:type,attr"`
		ID          string `xml:",omitempty"`
		DisplayName string `xml:",omitempty"`
		URI         string `xml:",omitempty"`
	}
	Permission string
}

// cannedACL returns private or publicRead, or "" if none is asked for.
func cannedACL(header http.Header) (string, error) {
	switch acl := header.Get("X-Amz-Acl"); acl {
	case "", private, publicRead:
		return acl, nil
	case "bucket-owner-full-control", "bucket-owner-read":
		// An object has no other owner than its bucket's.
		return private, nil
	}
	return "", errOtherACL
}

// newObjectACL is none in another front's bucket, whose own rules decide. rclone asks for private
// with every upload, so that cannot be refused there.
func (r *request) newObjectACL() (string, error) {
	acl, err := cannedACL(r.Header)
	switch {
	case r.bucket.kind != s3Bucket:
		return "", err
	case acl == publicRead && !r.bucket.showsToAnyone(r.key, "") && !r.caller.may(s3access.Manage, &r.bucket, ""):
		return "", s3err.AccessDenied.Because("Making an object public needs the right to manage.")
	// The ACL of a bucket that is public already adds nothing, and would outlast that.
	case acl == publicRead && !r.caller.may(s3access.Manage, &r.bucket, ""):
		return "", nil
	}
	return acl, err
}

// readACL takes a canned ACL, or the grants that come to the same.
func (r *request) readACL() (string, error) {
	acl, err := cannedACL(r.Header)
	if acl != "" || err != nil {
		return acl, err
	}
	policy, err := readXML[struct {
		XMLName xml.Name `xml:"AccessControlPolicy"`
		accessControlPolicy
	}](r, maxSettingBytes)
	acl = private
	for _, g := range policy.Grants {
		if g.Grantee.URI == allUsers && g.Permission == "READ" {
			acl = publicRead
		} else if g.Grantee.ID != r.bucket.Owner {
			return "", errOtherACL
		}
	}
	return acl, err
}

func (r *request) sendACL(isPublic bool) error {
	var toOwner, toAll grant
	toOwner.Grantee.Schema, toOwner.Grantee.Type, toOwner.Permission = schemaInstance, "CanonicalUser", "FULL_CONTROL"
	toOwner.Grantee.ID, toOwner.Grantee.DisplayName = r.bucket.Owner, r.bucket.Owner
	toAll.Grantee.Schema, toAll.Grantee.Type, toAll.Grantee.URI, toAll.Permission = schemaInstance, "Group", allUsers, "READ"
	policy := accessControlPolicy{ownerNamed(r.bucket.Owner), []grant{toOwner}}
	if isPublic {
		policy.Grants = append(policy.Grants, toAll)
	}
	return send(r, "AccessControlPolicy", policy)
}

func (r *request) getBucketACL() error { return r.sendACL(r.bucket.PublicRead) }

func (r *request) putBucketACL() error {
	acl, err := r.readACL()
	if err != nil {
		return err
	}
	return r.changeBucket(func(b *s3access.Bucket) { b.PublicRead, b.Locked = acl == publicRead, false })
}

func (r *request) getObjectACL() error {
	file, err := r.stat()
	if err != nil {
		return err
	}
	if r.bucket.kind == addressBucket {
		isPrivate, _, err := auth.IsPrivate(r.ctx, r.store, r.path())
		if err != nil {
			return err
		}
		return r.sendACL(!isPrivate)
	}
	acl := file.Metadata.Get(s3meta.ACL)
	return r.sendACL(acl == publicRead || (acl == "" && r.bucket.PublicRead))
}

func (r *request) putObjectACL() error {
	if r.bucket.kind != s3Bucket {
		return errOtherFronts
	}
	acl, err := r.readACL()
	if err != nil {
		return err
	}
	return r.redescribe(s3meta.ACL, acl)
}

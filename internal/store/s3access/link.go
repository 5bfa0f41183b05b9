package s3access

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
)

// maxLinkLifetime is that of any presigned URL.
const maxLinkLifetime = 7 * 24 * time.Hour

// ObjectPath returns the path of an object's URL, escaped as a signature needs it.
func ObjectPath(bucket, key string) string {
	return strings.NewReplacer("+", "%20", "%2F", "/").Replace(url.QueryEscape("/" + bucket + "/" + key))
}

// IssueLink returns a presigned URL that reads one object at endpoint. It is signed by a key of its
// own whose secret nobody is told, so ending that key ends this link and nothing else.
func (r *Registry) IssueLink(ctx context.Context, endpoint, bucket, key string, lifetime time.Duration) (link string, expiresAt time.Time, err error) {
	if lifetime < time.Second || lifetime > maxLinkLifetime {
		return "", expiresAt, fmt.Errorf("%w: the lifetime must be from 1 to %d seconds", ErrInvalid, int(maxLinkLifetime.Seconds()))
	}
	at, err := url.Parse(endpoint)
	if err != nil {
		return "", expiresAt, err
	}
	// The host is signed, and browsers leave its usual port out.
	host := strings.TrimSuffix(at.Host, map[string]string{"http": ":80", "https": ":443"}[at.Scheme])
	now := time.Now().UTC()
	issued, err := r.IssueKey(ctx, Terms{Buckets: []string{bucket}, Prefix: key, Rights: []auth.Right{auth.Read}, ExpiresAt: now.Add(lifetime)})
	if err != nil {
		return "", expiresAt, err
	}

	const algorithm = "AWS4-HMAC-SHA256"
	stamp, scope, path := now.Format("20060102T150405Z"), now.Format("20060102")+"/us-east-1/s3/aws4_request", ObjectPath(bucket, key)
	query := url.Values{
		"X-Amz-Algorithm": {algorithm}, "X-Amz-Credential": {issued.ID + "/" + scope}, "X-Amz-Date": {stamp},
		"X-Amz-Expires": {strconv.Itoa(int(lifetime.Seconds()))}, "X-Amz-SignedHeaders": {"host"},
	}.Encode()
	request := sha256.Sum256(fmt.Appendf(nil, "GET\n%s\n%s\nhost:%s\n\nhost\nUNSIGNED-PAYLOAD", path, query, host))
	signature := []byte("AWS4" + issued.Secret)
	for _, step := range append(strings.Split(scope, "/"), fmt.Sprintf("%s\n%s\n%s\n%x", algorithm, stamp, scope, request)) {
		mac := hmac.New(sha256.New, signature)
		mac.Write([]byte(step))
		signature = mac.Sum(nil)
	}
	return fmt.Sprintf("%s://%s%s?%s&X-Amz-Signature=%x", at.Scheme, host, path, query, signature), issued.ExpiresAt.Truncate(time.Second), nil
}

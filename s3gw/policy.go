package s3gw

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const maxPolicyBytes = 20 << 10

var errOtherPolicy = s3err.NotImplemented.Because(`This hub takes only a policy whose statements allow s3:GetObject to the principal "*", with no conditions.`)

// oneOrMore is a member of a policy, which may be a list or its one item.
type oneOrMore[T any] []T

func (list *oneOrMore[T]) UnmarshalJSON(text []byte) error {
	if !bytes.HasPrefix(text, []byte("[")) {
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	return decodeStrictly(text, (*[]T)(list))
}

// decodeStrictly refuses an unknown member, which may be a restriction.
func decodeStrictly[T any](text []byte, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

type bucketPolicy struct {
	Version, ID string
	Statement   oneOrMore[statement]
}

type statement struct {
	Sid, Effect      string
	Principal        json.RawMessage
	Action, Resource oneOrMore[string]
}

func (s statement) isForAnyone() bool {
	var named struct{ AWS oneOrMore[string] }
	return string(s.Principal) == `"*"` || (decodeStrictly(s.Principal, &named) == nil && slices.Equal(named.AWS, []string{"*"}))
}

// parsePolicy returns the patterns of the keys that a policy lets anyone read.
func parsePolicy(text []byte, bucket string) (patterns []string, err error) {
	var policy bucketPolicy
	if !json.Valid(text) {
		return nil, s3err.MalformedPolicy.Because("The policy is not JSON.")
	}
	if decodeStrictly(text, &policy) != nil || len(policy.Statement) == 0 {
		return nil, errOtherPolicy
	}
	for _, s := range policy.Statement {
		if s.Effect != "Allow" || !s.isForAnyone() || len(s.Action) != 1 || !strings.EqualFold(s.Action[0], "s3:GetObject") {
			return nil, errOtherPolicy
		}
		for _, resource := range s.Resource {
			pattern, isOurs := strings.CutPrefix(resource, "arn:aws:s3:::"+bucket+"/")
			if !isOurs || strings.Contains(pattern, "?") || strings.Contains(pattern, "${") {
				return nil, s3err.MalformedPolicy.Because("Each resource must be arn:aws:s3:::%s/ and then keys, with * as the only wildcard.", bucket)
			}
			patterns = append(patterns, pattern)
		}
	}
	if len(patterns) == 0 {
		return nil, s3err.MalformedPolicy.Because("The policy names no resource.")
	}
	return patterns, nil
}

func (r *request) getPolicy() error {
	if r.bucket.Policy == "" {
		return s3err.NoSuchBucketPolicy.Because("The bucket has no policy.")
	}
	r.w.Header().Set("Content-Type", "application/json")
	_, _ = r.w.Write([]byte(r.bucket.Policy))
	return nil
}

func (r *request) putPolicy() error {
	text, err := r.readSmall(maxPolicyBytes)
	if err != nil {
		return err
	}
	patterns, err := parsePolicy(text, r.bucketName)
	if err != nil {
		return err
	}
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.Policy, b.PublicPatterns = string(text), patterns }))
}

func (r *request) deletePolicy() error {
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.Policy, b.PublicPatterns = "", nil }))
}

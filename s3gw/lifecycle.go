package s3gw

import (
	"bytes"
	"encoding/xml"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const maxLifecycleRules, maxLifecycleDays = 100, 36500

// lifecycleElements gives the members of each element. Any other would be a rule that is not kept,
// or a filter that is dropped, which widens what a rule deletes.
var lifecycleElements = map[string]string{
	"":                               "LifecycleConfiguration",
	"LifecycleConfiguration":         "Rule",
	"Rule":                           "ID Status Prefix Filter Expiration NoncurrentVersionExpiration AbortIncompleteMultipartUpload",
	"Filter":                         "Prefix Tag ObjectSizeGreaterThan ObjectSizeLessThan And",
	"And":                            "Prefix Tag ObjectSizeGreaterThan ObjectSizeLessThan",
	"Tag":                            "Key Value",
	"Expiration":                     "Days Date ExpiredObjectDeleteMarker",
	"NoncurrentVersionExpiration":    "NoncurrentDays NewerNoncurrentVersions",
	"AbortIncompleteMultipartUpload": "DaysAfterInitiation",
}

type lifecycleConfiguration struct {
	Rules []s3access.LifecycleRule `xml:"Rule"`
}

func parseLifecycle(text []byte) ([]s3access.LifecycleRule, error) {
	sent, err := decodeXML[lifecycleConfiguration](text)
	if err != nil {
		return nil, err
	}
	for tokens, open := xml.NewDecoder(bytes.NewReader(text)), []string{""}; err == nil; {
		var token xml.Token
		switch token, err = tokens.Token(); element := token.(type) {
		case xml.StartElement:
			if !slices.Contains(strings.Fields(lifecycleElements[open[len(open)-1]]), element.Name.Local) {
				return nil, s3err.NotImplemented.Because("This hub's lifecycle rules expire objects, old versions and uploads, and have no %.100s.", element.Name.Local)
			}
			open = append(open, element.Name.Local)
		case xml.EndElement:
			open = open[:len(open)-1]
		}
	}
	if len(sent.Rules) == 0 || len(sent.Rules) > maxLifecycleRules {
		return nil, s3err.MalformedXML.Because("Give from 1 to %d rules.", maxLifecycleRules)
	}
	for i, rule := range sent.Rules {
		if rule.ID != "" && slices.ContainsFunc(sent.Rules[:i], func(other s3access.LifecycleRule) bool { return other.ID == rule.ID }) {
			return nil, s3err.InvalidArgument.Because("Two rules have one ID.")
		}
		if err := checkRule(rule); err != nil {
			return nil, err
		}
	}
	return sent.Rules, nil
}

func checkRule(rule s3access.LifecycleRule) error {
	badDays := func(days int) bool { return days < 1 || days > maxLifecycleDays }
	objects, old, uploads := rule.Expiration, rule.NoncurrentVersionExpiration, rule.AbortIncompleteMultipartUpload
	switch {
	case rule.Status != "Enabled" && rule.Status != "Disabled", rule.Prefix != nil && rule.Filter != nil:
		return s3err.MalformedXML.Because("A rule has the Status Enabled or Disabled, and a Prefix or a Filter but not both.")
	case objects == nil && old == nil && uploads == nil, objects != nil && objects.Days == nil && objects.Date == nil && objects.ExpiredObjectDeleteMarker == nil,
		objects != nil && objects.Days != nil && objects.Date != nil:
		return s3err.InvalidRequest.Because("A rule needs something to expire, and takes Days or a Date but not both.")
	case objects != nil && objects.Days != nil && badDays(*objects.Days), old != nil && (badDays(old.NoncurrentDays) || old.NewerNoncurrentVersions < 0),
		uploads != nil && badDays(uploads.DaysAfterInitiation):
		return s3err.InvalidArgument.Because("A number of days is from 1 to %d.", maxLifecycleDays)
	case objects != nil && objects.Date != nil && !objects.Date.Equal(objects.Date.Truncate(day)):
		return s3err.InvalidArgument.Because("A Date is at midnight, UTC.")
	}
	return nil
}

const day = 24 * time.Hour

func (r *request) getLifecycle() error {
	if len(r.bucket.Lifecycle) == 0 {
		return s3err.NoSuchLifecycleConfiguration.Because("The bucket has no lifecycle rules.")
	}
	return send(r, "LifecycleConfiguration", lifecycleConfiguration{r.bucket.Lifecycle})
}

func (r *request) putLifecycle() error {
	// A rule deletes on its sender's behalf.
	if !r.caller.may(auth.Delete, &r.bucket, "") {
		return errDenied
	}
	text, err := r.readSmall(maxSettingBytes)
	if err != nil {
		return err
	}
	rules, err := parseLifecycle(text)
	if err != nil {
		return err
	}
	if err := r.changeBucket(func(b *s3access.Bucket) { b.Lifecycle = rules }); err != nil {
		return err
	}
	select {
	case r.newRules <- struct{}{}:
	default:
	}
	return nil
}

func (r *request) deleteLifecycle() error {
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.Lifecycle = nil }))
}

package s3gw

import (
	"encoding/xml"
	"maps"
	"net/url"
	"slices"
	"unicode/utf8"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const (
	maxObjectTags, maxBucketTags = 10, 50
	// These count characters.
	maxTagKey, maxTagValue = 128, 256
)

type tag struct{ Key, Value string }

type tagging struct {
	TagSet struct {
		Tags []tag `xml:"Tag"`
	}
}

type sentTagging struct {
	XMLName xml.Name `xml:"Tagging"`
	tagging
}

// encodeTags returns them as they are kept.
func encodeTags(tags []tag, most int) (string, error) {
	values := map[string]string{}
	for _, t := range tags {
		_, repeated := values[t.Key]
		if repeated || t.Key == "" || utf8.RuneCountInString(t.Key) > maxTagKey || utf8.RuneCountInString(t.Value) > maxTagValue || len(tags) > most {
			return "", s3err.InvalidTag.Because("There are at most %d tags, each with a key of its own of 1 to %d characters, and a value of up to %d.", most, maxTagKey, maxTagValue)
		}
		values[t.Key] = t.Value
	}
	return string(drivers.NewMetadata(values)), nil
}

func parseTagHeader(header string) (string, error) {
	if header == "" {
		return "", nil
	}
	query, err := url.ParseQuery(header)
	if err != nil {
		return "", s3err.InvalidTag.Because("x-amz-tagging must be a URL's query.")
	}
	var tags []tag
	for key, values := range query {
		for _, value := range values {
			tags = append(tags, tag{key, value})
		}
	}
	return encodeTags(tags, maxObjectTags)
}

func (r *request) readTags(most int) (string, error) {
	sent, err := readXML[sentTagging](r, maxSettingBytes)
	if err != nil {
		return "", err
	}
	return encodeTags(sent.TagSet.Tags, most)
}

func (r *request) sendTags(kept string) error {
	var reply tagging
	values := drivers.Metadata(kept).Values()
	for _, key := range slices.Sorted(maps.Keys(values)) {
		reply.TagSet.Tags = append(reply.TagSet.Tags, tag{key, values[key]})
	}
	return send(r, "Tagging", reply)
}

func (r *request) getObjectTags() error {
	file, err := r.stat()
	if err != nil {
		return err
	}
	return r.sendTags(file.Metadata.Get(s3meta.Tags))
}

func (r *request) putObjectTags() error {
	tags, err := r.readTags(maxObjectTags)
	if err != nil {
		return err
	}
	return r.redescribe(s3meta.Tags, tags)
}

func (r *request) deleteObjectTags() error { return r.sendNothing(r.redescribe(s3meta.Tags, "")) }

func (r *request) getBucketTags() error {
	if r.bucket.Tags == "" {
		return s3err.NoSuchTagSet.Because("The bucket has no tags.")
	}
	return r.sendTags(r.bucket.Tags)
}

func (r *request) putBucketTags() error {
	tags, err := r.readTags(maxBucketTags)
	if err != nil {
		return err
	}
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.Tags = tags }))
}

func (r *request) deleteBucketTags() error {
	return r.sendNothing(r.changeBucket(func(b *s3access.Bucket) { b.Tags = "" }))
}

package admin

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/labels"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/web"
)

// s3User has no record: a user exists while it has a key or a bucket.
type s3User struct {
	Name       string `json:"name"`
	IssuedKeys int    `json:"issuedKeys"`
	ConfigKeys int    `json:"configKeys"`
	Buckets    int    `json:"buckets"`
}

type s3UsersReply struct {
	// Endpoint is unset while the front is off.
	Endpoint string    `json:"endpoint,omitempty"`
	Users    []*s3User `json:"users"`
}

func (s *Server) handleListS3Users(w *web.Exchange, r *http.Request) error {
	keys, keysErr := s.opts.S3.Keys(r.Context())
	buckets, err := s.opts.S3.Buckets(r.Context())
	if err = cmp.Or(keysErr, err); err != nil {
		return err
	}
	users, fronts := map[string]*s3User{}, s.opts.Running.Fronts(hostOf(r))
	user := func(name string) *s3User {
		users[name] = cmp.Or(users[name], &s3User{Name: name})
		return users[name]
	}
	for _, key := range keys {
		user(key.User).IssuedKeys++
	}
	for _, name := range fronts.S3Users {
		user(name).ConfigKeys++
	}
	for _, bucket := range buckets {
		user(bucket.Owner).Buckets++
	}
	listing := s3UsersReply{fronts.S3, []*s3User{}}
	for _, name := range slices.Sorted(maps.Keys(users)) {
		listing.Users = append(listing.Users, users[name])
	}
	return reply.JSON(w, http.StatusOK, listing)
}

func (s *Server) handleEndS3User(w *web.Exchange, r *http.Request) error {
	name := chi.URLParam(r, "name")
	keys, err := s.opts.S3.Keys(r.Context())
	if err != nil {
		return err
	}
	if keys = slices.DeleteFunc(keys, func(key s3access.Key) bool { return key.User != name }); len(keys) == 0 {
		return reply.Refuse(http.StatusNotFound, "DoesNotExist", "that user has no issued key")
	}
	for _, key := range keys {
		if err := s.opts.S3.EndKey(r.Context(), key.ID); err != nil {
			return err
		}
		s.log.Warn("the operator ended an S3 key", "accessKeyId", key.ID)
	}
	message := "The user's keys have ended. Its buckets are kept."
	if slices.Contains(s.opts.Running.Fronts(hostOf(r)).S3Users, name) {
		message = "The user's issued keys have ended. Its key in the config works until you remove it there."
	}
	return reply.JSON(w, http.StatusOK, messageReply{message})
}

func (s *Server) handleMakeS3Bucket(w *web.Exchange, r *http.Request) error {
	asked, err := reply.ReadStrictJSON[struct {
		Owner string `json:"owner"`
	}](r, maxJSONBodyBytes)
	if err != nil {
		return err
	}
	if drivers.PropertiesOf(s.opts.Store).ExposesRecords {
		return notOffered("anyone can read this hub's store, so an S3 bucket could not be kept private")
	}
	made, err := s.opts.S3.CreateBucket(r.Context(), s3access.NewBucket(chi.URLParam(r, "name"), asked.Owner))
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, made)
}

// handleOpenS3Bucket drops the policy of a bucket that it closes, which would keep it open.
func (s *Server) handleOpenS3Bucket(w *web.Exchange, r *http.Request) error {
	asked, badBody := reply.ReadStrictJSON[struct {
		PublicRead *bool `json:"publicRead"`
	}](r, maxJSONBodyBytes)
	bucket, err := s.opts.S3.Bucket(r.Context(), chi.URLParam(r, "name"))
	if err = cmp.Or(badBody, err); err != nil {
		return err
	}
	if asked.PublicRead == nil {
		return reply.BadInput("publicRead must be true or false")
	}
	if err := s.opts.S3.ChangeBucket(r.Context(), bucket, func(b *s3access.Bucket) {
		if b.PublicRead = *asked.PublicRead; b.PublicRead {
			b.Locked = false
		} else {
			b.Policy, b.PublicPatterns = "", nil
		}
		bucket = *b
	}); err != nil {
		return err
	}
	s.log.Warn("the operator set who reads an S3 bucket", "bucket", bucket.Name, "public", bucket.PublicRead)
	return reply.JSON(w, http.StatusOK, bucket)
}

func (s *Server) handleDeleteS3Bucket(w *web.Exchange, r *http.Request) error {
	bucket, err := s.opts.S3.Bucket(r.Context(), chi.URLParam(r, "name"))
	if err == nil {
		err = s.opts.S3.DeleteBucket(r.Context(), bucket)
	}
	if err == nil {
		s.log.Warn("the operator deleted an S3 bucket", "bucket", bucket.Name)
		err = s.forgetBucket(r.Context(), bucket.Storage)
	}
	if err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, messageReply{"The bucket is deleted."})
}

// forgetBucket lets a bucket of the same name start with no versioning, label or unfinished upload.
func (s *Server) forgetBucket(ctx context.Context, storage string) error {
	if s.opts.Versions.Keeps() {
		if err := s.opts.Versions.Ask(ctx, storage, drivers.VersionsOff); err != nil {
			return err
		}
	}
	parts := records.PartsBucket(storage)
	for part, err := range drivers.Files(ctx, s.opts.Store, parts, "") {
		if err == nil {
			err = s.opts.Store.Purge(ctx, drivers.Path{Bucket: parts, Name: part.Name})
		}
		if err != nil && !errors.Is(err, drivers.ErrNotFound) {
			return err
		}
	}
	return labels.Set(ctx, s.opts.Store, storage, "")
}

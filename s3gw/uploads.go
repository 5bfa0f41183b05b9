package s3gw

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// A bucket's uploads are files of its parts bucket, so they outlast a restart and any hub can go on
// with one: uploads/ID is the record, and parts/ID/NUMBER each part.
const (
	uploadsFolder, partsFolder = "uploads/", "parts/"
	maxOpenUploads             = 4000
	// An upload's id is its time in milliseconds, and then a random part.
	idTimeChars = 12
)

var (
	uploadID    = regexp.MustCompile(`^[0-9a-f]{12}[A-Z2-7]{20}$`)
	errNoUpload = s3err.NoSuchUpload.Because("There is no such upload. It may have been completed or aborted, or have expired.")
)

// upload is the record of a multipart upload, which never changes.
type upload struct {
	ID          string             `json:"id"`
	Key         string             `json:"key"`
	ContentType string             `json:"contentType"`
	Metadata    drivers.Metadata   `json:"metadata,omitempty"`
	Algorithm   checksum.Algorithm `json:"algorithm,omitempty"`
	Way         string             `json:"way,omitempty"`
}

func startOf(id string) time.Time {
	milliseconds, _ := strconv.ParseInt(id[:min(len(id), idTimeChars)], 16, 64)
	return time.UnixMilli(milliseconds)
}

func inParts(bucket, name string) drivers.Path {
	return drivers.Path{Bucket: records.PartsBucket(bucket), Name: name}
}

type createdReply struct {
	Bucket, Key string
	UploadID    string `xml:"UploadId"`
}

func (r *request) createUpload() error {
	d, badDescription := r.describe()
	u := upload{ID: fmt.Sprintf("%012x%s", time.Now().UnixMilli(), rand.Text()[:20]), Key: r.key, ContentType: d.ContentType, Metadata: drivers.NewMetadata(d.Metadata)}
	var badAlgorithm, badWay error
	u.Algorithm, badAlgorithm = checksum.Parse(r.Header.Get("X-Amz-Checksum-Algorithm"))
	u.Way, badWay = u.Algorithm.Way(r.Header.Get("X-Amz-Checksum-Type"))
	_, refusal := r.authorizeWrite(-1)
	path := inParts(r.bucket.Storage, uploadsFolder+u.ID)
	if err := cmp.Or(badDescription, badAlgorithm, badWay, refusal, drivers.CheckBucket(path.Bucket)); err != nil {
		return err
	}
	open, err := r.openUploadIDs(r.ctx, r.bucket.Storage)
	if err != nil {
		return err
	}
	if len(open) >= maxOpenUploads {
		return s3err.QuotaExceeded.Because("A bucket has at most %d uploads in progress; complete or abort some.", maxOpenUploads)
	}
	text, err := json.Marshal(u)
	if err == nil {
		_, err = r.store.Write(r.ctx, path, bytes.NewReader(text), drivers.WriteOptions{ContentType: "application/json", SizeHint: int64(len(text))})
	}
	if err != nil {
		return err
	}
	if u.Algorithm != "" {
		r.w.Header().Set("X-Amz-Checksum-Algorithm", string(u.Algorithm))
		r.w.Header().Set("X-Amz-Checksum-Type", u.Way)
	}
	return send(r, "InitiateMultipartUploadResult", createdReply{r.bucketName, r.key, u.ID})
}

func (g *Gateway) openUploadIDs(ctx context.Context, bucket string) (ids []string, err error) {
	for file, err := range drivers.Files(ctx, g.store, records.PartsBucket(bucket), uploadsFolder) {
		if err != nil {
			return nil, err
		}
		ids = append(ids, strings.TrimPrefix(file.Name, uploadsFolder))
	}
	return ids, nil
}

// findUpload reads the record each time, since another hub may have ended the upload.
func (r *request) findUpload() (u upload, err error) {
	if id := r.query.Get("uploadId"); uploadID.MatchString(id) {
		u, _, err = records.Read[upload](r.ctx, r.store, inParts(r.bucket.Storage, uploadsFolder+id))
	}
	if err == nil && u.Key != r.key {
		err = errNoUpload
	}
	return u, err
}

func (r *request) abortUpload() error {
	u, err := r.findUpload()
	if err != nil {
		return err
	}
	return r.sendNothing(r.dropUpload(r.ctx, r.bucket.Storage, u.ID))
}

// openUploads returns the bucket's, by key and then by age. Each has only its id and its key.
func (g *Gateway) openUploads(ctx context.Context, bucket string) ([]upload, error) {
	ids, err := g.openUploadIDs(ctx, bucket)
	if err != nil {
		return nil, err
	}
	found := make([]upload, len(ids))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i, id := range ids {
		path, known := inParts(bucket, uploadsFolder+id), false
		if found[i], known = g.uploads.Get(path); known {
			continue
		}
		group.Go(func() error {
			u, _, err := records.Read[upload](ctx, g.store, path)
			if found[i] = (upload{ID: u.ID, Key: u.Key}); u.ID != "" {
				g.uploads.Add(path, found[i])
			}
			return err
		})
	}
	err = group.Wait()
	slices.SortFunc(found, func(a, b upload) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.ID, b.ID)) })
	return found, err
}

type listedUpload struct {
	Key                     string
	UploadID                string `xml:"UploadId"`
	Initiated, StorageClass string
	Initiator, Owner        owner
}

type uploadsReply struct {
	Bucket string
	listHead
	KeyMarker, NextKeyMarker string
	UploadIDMarker           string `xml:"UploadIdMarker"`
	NextUploadIDMarker       string `xml:"NextUploadIdMarker"`
	MaxUploads               int
	Uploads                  []listedUpload `xml:"Upload"`
}

func (r *request) listUploads() error {
	l, err := r.readListing("key-marker", "max-uploads")
	if err != nil {
		return err
	}
	uploads, err := r.openUploads(r.ctx, r.bucket.Storage)
	if err != nil {
		return err
	}
	reply := uploadsReply{Bucket: r.bucketName, KeyMarker: r.shown(l.after), UploadIDMarker: r.query.Get("upload-id-marker"), MaxUploads: l.most}
	folders, lastFolder, truncated, who := []string{}, l.folderOf(l.after), false, ownerNamed(r.bucket.Owner)
	for _, u := range uploads {
		folder := l.folderOf(u.Key)
		seen := u.Key < l.after || (u.Key == l.after && (reply.UploadIDMarker == "" || u.ID <= reply.UploadIDMarker)) || (folder != "" && folder == lastFolder)
		if seen || !strings.HasPrefix(u.Key, l.narrowed) {
			continue
		}
		if truncated = len(folders)+len(reply.Uploads) == l.most; truncated {
			break
		}
		if reply.NextKeyMarker, reply.NextUploadIDMarker = r.shown(cmp.Or(folder, u.Key)), u.ID; folder != "" {
			folders, lastFolder = append(folders, folder), folder
		} else {
			reply.Uploads = append(reply.Uploads, listedUpload{r.shown(u.Key), u.ID, stamp(startOf(u.ID)), standardClass, who, who})
		}
	}
	reply.listHead = r.headOf(l, folders, truncated)
	return send(r, "ListMultipartUploadsResult", reply)
}

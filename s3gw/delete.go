package s3gw

import (
	"cmp"
	"encoding/xml"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

type deleteRequest struct {
	XMLName xml.Name `xml:"Delete"`
	Quiet   bool
	Objects []doomedObject `xml:"Object"`
}

type doomedObject struct {
	Key, ETag, LastModifiedTime, Size string
	VersionID                         string `xml:"VersionId"`
}

// deletion is what became of one object.
type deletion struct {
	Key          string
	VersionID    string `xml:"VersionId,omitempty"`
	DeleteMarker bool   `xml:",omitempty"`
	MarkerID     string `xml:"DeleteMarkerVersionId,omitempty"`
	Code         string `xml:",omitempty"`
	Message      string `xml:",omitempty"`
}

type deleteReply struct {
	Deleted []deletion
	Errors  []deletion `xml:"Error"`
}

// remove succeeds for a missing object, unless a condition needs one.
func (r *request) remove(key, versionID string, c web.Conditions) (done deletion, err error) {
	if r.bucket.keepsBackup(key) {
		return done, errDeletesBackup
	}
	var removed drivers.Version
	path, opts := r.bucket.pathOf(key), drivers.RemoveOptions{Waits: true, MarksMissing: true, Removed: &removed}
	target := path
	if versionID != "" {
		var version versions.Entry
		version, err = r.versions.Find(r.ctx, path, versionID)
		if target = version.Path; r.versions.Keeps() {
			opts.VersionID = versionID
		}
	}
	if err == nil {
		opts.Condition, err = r.pin(key, target, c)
	}
	if err == nil {
		err = drivers.Remove(r.ctx, r.store, path, opts)
	}
	if errors.Is(err, drivers.ErrNotFound) && c.Match == nil {
		err = nil
	}
	if removed.IsMarker {
		done.DeleteMarker, done.MarkerID = true, removed.ID()
	}
	return done, err
}

func (r *request) deleteObject() error {
	done, err := r.remove(r.key, r.query.Get("versionId"), web.ParseConditions(r.Header, ""))
	if id := cmp.Or(done.MarkerID, r.query.Get("versionId")); err == nil && id != "" {
		if r.w.Header().Set("X-Amz-Version-Id", id); done.DeleteMarker {
			r.w.Header().Set("X-Amz-Delete-Marker", "true")
		}
	}
	return r.sendNothing(err)
}

func (r *request) deleteObjects() error {
	asked, err := readXML[deleteRequest](r, maxListBytes)
	if err != nil {
		return err
	}
	if len(asked.Objects) == 0 || len(asked.Objects) > maxPage {
		return s3err.MalformedXML.Because("Name from 1 to %d objects.", maxPage)
	}
	if err := r.recheck(); err != nil {
		return err
	}
	outcomes, failures := make([]deletion, len(asked.Objects)), make([]error, len(asked.Objects))
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for i, object := range asked.Objects {
		group.Go(func() error {
			outcomes[i], failures[i] = r.removeListed(object)
			return nil
		})
	}
	_ = group.Wait()
	var reply deleteReply
	for i, outcome := range outcomes {
		if outcome.Key, outcome.VersionID = asked.Objects[i].Key, asked.Objects[i].VersionID; failures[i] != nil {
			refusal := classify(failures[i])
			outcome.Code, outcome.Message = refusal.Name, refusal.Message
			reply.Errors = append(reply.Errors, outcome)
		} else if !asked.Quiet {
			reply.Deleted = append(reply.Deleted, outcome)
		}
	}
	return send(r, "DeleteResult", reply)
}

func (r *request) removeListed(object doomedObject) (deletion, error) {
	key, err := r.checkKey(object.Key)
	switch {
	case err != nil:
		return deletion{}, err
	case !r.caller.may(auth.Delete, &r.bucket, key):
		return deletion{}, errDenied
	case object.LastModifiedTime != "" || object.Size != "":
		return deletion{}, s3err.NotImplemented.Because("A delete takes a condition on the ETag only.")
	}
	return r.remove(key, object.VersionID, web.Conditions{Match: web.ParseETags(object.ETag)})
}

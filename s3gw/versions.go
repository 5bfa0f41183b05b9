package s3gw

import (
	"cmp"
	"encoding/xml"
	"errors"
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

var errNoVersion = s3err.NoSuchVersion.Because("The object has no such version.")

// findVersion returns the current object if the id is "".
func (r *request) findVersion(b *bucket, key, id string) (e versions.Entry, err error) {
	if id == "" {
		e.Path = b.pathOf(key)
		e.FileInfo, err = r.store.Stat(r.ctx, e.Path)
		return e, err
	}
	switch e, err = r.versions.Find(r.ctx, b.pathOf(key), id); {
	case errors.Is(err, drivers.ErrNotFound):
		return e, errNoVersion
	case err == nil && e.Version.IsMarker && b == &r.bucket:
		tellOfMarker(r.w.Header(), e.Version)
		return e, s3err.MethodNotAllowed.Because("That version is a delete marker.")
	case err == nil && e.Version.IsMarker:
		return e, s3err.InvalidRequest.Because("The source is a delete marker.")
	}
	return e, err
}

// stat describes the version of the request's object that its query names, and tells its id.
func (r *request) stat() (versions.Entry, error) {
	e, err := r.findVersion(&r.bucket, r.key, r.query.Get("versionId"))
	if err == nil {
		r.tellOfVersion(r.w.Header(), e.Version)
	}
	return e, err
}

// tellOfVersion leaves out the null id, unless the request names it.
func (r *request) tellOfVersion(header http.Header, v drivers.Version) {
	if (v.Since != 0 && !v.IsNull) || r.query.Has("versionId") {
		header.Set("X-Amz-Version-Id", v.ID())
	}
}

func tellOfMarker(header http.Header, v drivers.Version) {
	header.Set("X-Amz-Delete-Marker", "true")
	header.Set("X-Amz-Version-Id", v.ID())
}

// explainMissing says whether an object is missing because of a delete marker.
func (r *request) explainMissing() {
	r.w.Header().Set("X-Amz-Delete-Marker", "false")
	if !r.versions.Keeps() {
		return
	}
	for e, err := range r.versions.History(r.ctx, r.path(), "") {
		if err == nil && e.Version.IsMarker {
			tellOfMarker(r.w.Header(), e.Version)
		}
		break
	}
}

type versionsReply struct {
	Name string
	listHead
	MaxKeys             int
	KeyMarker           string
	VersionIDMarker     string `xml:"VersionIdMarker"`
	NextKeyMarker       string `xml:",omitempty"`
	NextVersionIDMarker string `xml:"NextVersionIdMarker,omitempty"`
	Versions            []listedVersion
}

// listedVersion is a Version or a DeleteMarker, which stand mixed in their order.
type listedVersion struct {
	XMLName xml.Name
	listedObject
	VersionID string `xml:"VersionId"`
	IsLatest  bool
}

func (r *request) listVersions() error {
	l, err := r.readListing("key-marker", "max-keys")
	if err != nil {
		return err
	}
	reply := versionsReply{Name: r.bucketName, MaxKeys: l.most, KeyMarker: r.shown(l.after), VersionIDMarker: r.query.Get("version-id-marker")}
	var page versionsPage
	if r.versions.Keeps() {
		page, err = r.walkVersions(l, reply.VersionIDMarker)
	} else {
		page.listedPage, err = r.walkObjects(l)
		for _, file := range page.files {
			page.entries = append(page.entries, versions.Entry{FileInfo: file, IsLatest: true})
		}
	}
	if err != nil {
		return err
	}
	for _, e := range page.entries {
		listed := listedVersion{xml.Name{Local: "Version"}, r.listedObjectOf(e.FileInfo, true), e.Version.ID(), e.IsLatest}
		if e.Version.IsMarker {
			listed.XMLName.Local, listed.ETag, listed.Size, listed.StorageClass = "DeleteMarker", "", nil, ""
		}
		reply.Versions = append(reply.Versions, listed)
	}
	if reply.listHead = r.headOf(l, page.folders, page.truncated); page.truncated {
		reply.NextKeyMarker, reply.NextVersionIDMarker = r.shown(page.last), cmp.Or(page.lastStamp, drivers.NullVersion)
	}
	return send(r, "ListVersionsResult", reply)
}

type versionsPage struct {
	listedPage
	entries []versions.Entry
	// lastStamp still says where to go on once its version has been deleted, as a null id would not.
	lastStamp string
}

func (r *request) walkVersions(l listing, marker string) (page versionsPage, err error) {
	after, folder := versions.Position{Name: l.after, Stamp: marker}, l.folderOf(l.after)
	if marker == drivers.NullVersion && folder == "" {
		if e, err := r.versions.Find(r.ctx, r.bucket.pathOf(l.after), marker); err == nil {
			after.Stamp = e.Stamp()
		}
	}
	// Each turn starts past a common prefix.
	for more := l.most > 0; more; {
		if more = false; folder != "" {
			after = versions.Position{Name: max(after.Name, folder+pastFolder)}
		}
		for e, err := range r.versions.Walk(r.ctx, r.bucket.Storage, l.narrowed, after) {
			in := l.folderOf(e.Name)
			if err != nil {
				return page, err
			} else if in != "" && in == folder {
				continue
			}
			if page.truncated = len(page.entries)+len(page.folders) == l.most; page.truncated {
				return page, nil
			}
			if page.last, page.lastStamp, folder = cmp.Or(in, e.Name), e.Stamp(), in; in != "" {
				page.folders, more = append(page.folders, in), true
				break
			}
			page.entries = append(page.entries, e)
		}
	}
	return page, nil
}

type versioning struct {
	Status    string `xml:",omitempty"`
	MfaDelete string `xml:",omitempty"`
}

// getVersioning says Enabled too where the operator has versions kept.
func (r *request) getVersioning() error {
	policy, err := r.versions.PolicyOf(r.ctx, r.bucket.Storage)
	if err != nil {
		return err
	}
	return send(r, "VersioningConfiguration", versioning{Status: versions.ModeNames[policy.Mode]})
}

func (r *request) putVersioning() error {
	asked, err := readXML[struct {
		XMLName xml.Name `xml:"VersioningConfiguration"`
		versioning
	}](r, maxSettingBytes)
	switch {
	case err != nil:
		return err
	case r.bucket.kind != s3Bucket:
		return errOtherFronts
	case asked.MfaDelete == "Enabled":
		return s3err.NotImplemented.Because("This hub has no MFA delete. Its operator can protect versions with versions.keepDays.")
	}
	for mode, name := range versions.ModeNames {
		if name == asked.Status {
			if err := r.recheck(); err != nil {
				return err
			}
			return r.versions.Ask(r.ctx, r.bucket.Storage, mode)
		}
	}
	return s3err.MalformedXML.Because("Status must be Enabled or Suspended.")
}

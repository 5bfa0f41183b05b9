package s3gw

import (
	"net/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

func (r *request) putObject() error {
	if r.query.Has("partNumber") || r.query.Has("versionId") {
		return s3err.InvalidArgument.Because("PutObject takes no versionId, and a partNumber needs an uploadId.")
	}
	limit, err := r.authorizeWrite(r.declaredSize())
	if err != nil {
		return err
	}
	content, err := r.openBody(limit.inOneRequest(), "")
	if err != nil {
		return err
	}
	return r.storeObject(content)
}

// storeObject writes the object that the headers describe, and sets those of the reply.
func (r *request) storeObject(content *body) error {
	d, err := r.describe()
	if err != nil {
		return err
	}
	opts, err := r.writeOptions(d, content.declared)
	if err != nil {
		return err
	}
	file, err := r.receive(r.path(), content, d, opts)
	if err == nil {
		r.tellOfVersion(r.w.Header(), file.Version)
		tellOf(r.w.Header(), content)
	}
	return err
}

// receive stores a body with the digests that it turns out to have.
func (r *request) receive(path drivers.Path, content *body, d description, opts drivers.WriteOptions) (drivers.FileInfo, error) {
	opts.LateMetadata = func() drivers.Metadata {
		d.set(s3meta.ETag, content.etag())
		d.setChecksum(content.sum())
		return drivers.NewMetadata(d.Metadata)
	}
	return r.store.Write(r.ctx, path, web.Rechecked(content, r.recheck), opts)
}

func tellOf(header http.Header, content *body) {
	header.Set("Etag", etags.Quote(content.etag()))
	setChecksumHeaders(header, content.sum(), checksum.FullObject)
}

package hub

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/base/filetime"
	"github.com/stowhub/stowhub/internal/web"
)

// metadataHeader lets a bucket's owner copy a file with all that another front has stored with it.
const metadataHeader = "Stowhub-Metadata"

func (s *Server) isOwner(r *http.Request) bool {
	grant, err := s.authenticate(r)
	return err == nil && grant.IsOwner()
}

// uploadMetadata returns what to keep with an upload. A copy keeps a final slash too.
func (s *Server) uploadMetadata(r *http.Request, path *drivers.Path) (drivers.Metadata, error) {
	encoding, err := web.UploadEncoding(r.Header)
	modified, badTime := sentModified(r)
	copied := drivers.Metadata(r.Header.Get(metadataHeader))
	switch err = cmp.Or(err, badTime); {
	case err != nil, encoding == "" && copied == "" && modified == "":
		return "", err
	case !drivers.PropertiesOf(s.store).KeepsMetadata:
		if encoding == "" && copied == "" {
			return "", nil // a file is whole without its time, which Gaia drops too
		}
		return "", reply.BadEncoding("this hub's store cannot keep a Content-Encoding or other metadata")
	case copied != "" && !s.isOwner(r):
		return "", reply.BadInput(metadataHeader + " takes an unscoped token of the bucket's key")
	}
	if copied != "" && strings.HasSuffix(r.URL.Path, "/") && !strings.HasSuffix(path.Name, "/") && len(path.Name) < drivers.MaxNameBytes {
		path.Name += "/"
	}
	values := copied.Values()
	if delete(values, drivers.ContentEncoding); encoding != "" {
		values[drivers.ContentEncoding] = encoding
	}
	if modified != "" {
		values[filetime.MetadataName] = modified
	}
	return drivers.NewMetadata(values), nil
}

// showMetadata tells all of it only to the owner, since tags are not for a file's readers.
func (s *Server) showMetadata(header http.Header, r *http.Request, file drivers.FileInfo) {
	if modified := storedModified(file); modified != "" {
		header.Set(filetime.Header, modified)
	}
	if file.Metadata != "" && r.Method == http.MethodHead && s.isOwner(r) {
		header.Set(metadataHeader, string(file.Metadata))
		header.Set("Cache-Control", "private, no-store")
	}
}

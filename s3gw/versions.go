package s3gw

type versionsReply struct {
	Name string
	listHead
	MaxKeys             int
	KeyMarker           string
	VersionIDMarker     string          `xml:"VersionIdMarker"`
	NextKeyMarker       string          `xml:",omitempty"`
	NextVersionIDMarker string          `xml:"NextVersionIdMarker,omitempty"`
	Versions            []listedVersion `xml:"Version"`
}

type listedVersion struct {
	listedObject
	VersionID string `xml:"VersionId"`
	IsLatest  bool
}

func (r *request) listVersions() error {
	l, err := r.readListing("key-marker", "max-keys")
	if err != nil {
		return err
	}
	page, err := r.walkObjects(l)
	if err != nil {
		return err
	}
	reply := versionsReply{
		Name: r.bucketName, listHead: r.headOf(l, page.folders, page.truncated), MaxKeys: l.most,
		KeyMarker: r.shown(l.after), VersionIDMarker: r.query.Get("version-id-marker"),
	}
	for _, file := range page.files {
		reply.Versions = append(reply.Versions, listedVersion{r.listedObjectOf(file, true), nullVersion, true})
	}
	if page.truncated {
		reply.NextKeyMarker, reply.NextVersionIDMarker = r.shown(page.last), nullVersion
	}
	return send(r, "ListVersionsResult", reply)
}

func (r *request) getVersioning() error { return send(r, "VersioningConfiguration", struct{}{}) }

package backup

import (
	"encoding/json"
	"slices"
	"time"
)

// recordFields are what every format stores of a snapshot.
type recordFields struct {
	ID       string    `json:"id"`
	Time     time.Time `json:"time"`
	Files    int64     `json:"files"`
	Bytes    int64     `json:"bytes"`
	Unread   int64     `json:"unread"`
	Manifest [][]byte  `json:"manifest"`
}

// record is a stored snapshot. Its names are bytes, since a JSON string holds only Unicode.
type record struct {
	Format int `json:"format"`
	recordFields
	Host []byte `json:"host"`
	// Path is an object where format 1 has a string. A reader of that format which opened the backups
	// before they were raised therefore cannot parse this, and frees no block.
	Path    recordPath `json:"path"`
	Changed int64      `json:"changed"`
}

type recordPath struct {
	Top   []byte   `json:"top"`
	Named [][]byte `json:"named"`
	Empty [][]byte `json:"empty,omitempty"`
}

type format1Record struct {
	recordFields
	Host string `json:"host"`
	Path string `json:"path"`
}

func convert[To, From string | []byte](values []From) (converted []To) {
	for _, value := range values {
		converted = append(converted, To(value))
	}
	return converted
}

func (s Snapshot) encode() ([]byte, error) {
	return json.Marshal(record{
		Format: formatVersion, recordFields: recordFields{s.ID, s.Time, s.Files, s.Bytes, s.Unread, s.Manifest}, Changed: s.Changed,
		Host: []byte(s.Host), Path: recordPath{[]byte(s.Path), convert[[]byte](s.Paths), convert[[]byte](s.Empty)},
	})
}

func (f recordFields) snapshot() Snapshot {
	return Snapshot{ID: f.ID, Time: f.Time, Files: f.Files, Bytes: f.Bytes, Unread: f.Unread, Manifest: f.Manifest}
}

// decodeSnapshot tells a newer format from damage, which its user is told to forget.
func decodeSnapshot(text []byte) (s Snapshot, err error) {
	var head struct {
		Format int `json:"format"`
	}
	switch err = json.Unmarshal(text, &head); {
	case head.Format > formatVersion:
		return s, newerFormat(head.Format)
	case err != nil:
	case head.Format == formatVersion:
		var r record
		err = json.Unmarshal(text, &r)
		s = r.snapshot()
		s.Host, s.Path, s.Changed = string(r.Host), string(r.Path.Top), r.Changed
		s.Paths, s.Empty = convert[string](r.Path.Named), convert[string](r.Path.Empty)
	default:
		var r format1Record
		err = json.Unmarshal(text, &r)
		s = r.snapshot()
		if s.format1, s.Host, s.Path, s.Paths = true, r.Host, r.Path, []string{r.Path}; s.Bytes == 0 {
			s.Empty = s.Paths
		}
	}
	if err != nil || slices.ContainsFunc(s.Manifest, func(id []byte) bool { return len(id) != len(blockID{}) }) {
		return Snapshot{}, errAltered
	}
	return s, nil
}

package objects_test

import (
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// storedMetadata is what layout 1 keeps with an object. Stores hold such objects, so it may not change.
var storedMetadata = map[string]string{
	"stowhubmeta":      "acl=public-read&content-disposition=inline%3B+filename%3D%22%C3%A9.txt%22&meta-mtime=1700000000.5&tags=a%3D1%26b%3D2",
	"stowhuborigin":    "0123456789abcdef0123456789abcdef",
	"stowhubpermanent": "true",
}

func TestAnObjectOfLayout1KeepsItsMetadata(t *testing.T) {
	eachDriver(t, func(s store) {
		d := s.open()
		s.putRaw(at("report.txt").String(), "kept", storedMetadata)
		info, err := d.Stat(s.Context(), at("report.txt"))
		s.ok(err)
		s.same(s.read(d, "report.txt"), "kept")
		s.same(info.OriginETag, "0123456789abcdef0123456789abcdef")
		kit.Equal(s.T, info.Permanent, true)
		kit.Equal(s.T, info.Metadata, drivers.NewMetadata(map[string]string{
			"acl": "public-read", "content-disposition": `inline; filename="é.txt"`, "meta-mtime": "1700000000.5", "tags": "a=1&b=2",
		}))
	})
}

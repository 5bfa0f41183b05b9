package objects

import (
	"context"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

// permanentMarker says that the bucket may hold permanent files. It outlasts the setting, so that
// turning that off does not expose them.
var permanentMarker = drivers.Path{Bucket: drivers.StateBucket, Name: "permanent-files"}

func (d *Driver) findPermanentMarker(ctx context.Context) (err error) {
	if _, d.guardsPermanent, err = d.head(ctx, permanentMarker.String()); err != nil || d.guardsPermanent || !d.settings.PermanentFiles {
		return err
	}
	_, err = d.Write(ctx, permanentMarker, strings.NewReader("While this exists, hubs look before they replace a file."), drivers.WriteOptions{ContentType: "text/plain"})
	d.guardsPermanent = true
	return err
}

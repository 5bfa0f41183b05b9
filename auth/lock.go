package auth

import (
	"bytes"
	"context"
	"encoding/json"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Lock replaces a bucket's records, unread, with ones that let in nobody but the holder of its key:
// every file is private, every token issued up to now is revoked, and there is no reservation.
func Lock(ctx context.Context, store drivers.DriverModel, bucket string, now time.Time) error {
	locked, err := json.Marshal(account{Version: accountVersion, Private: []string{""}})
	if err != nil {
		return err
	}
	for path, text := range map[drivers.Path][]byte{AccountPath(bucket): locked, records.CutoffPath(bucket): strconv.AppendInt(nil, now.Unix()+1, 10)} {
		if _, err := store.Write(ctx, path, bytes.NewReader(text), drivers.WriteOptions{ContentType: "application/json", Essential: true}); err != nil {
			return err
		}
	}
	return nil
}

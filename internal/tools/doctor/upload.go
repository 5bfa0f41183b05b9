package doctor

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/stowhub/stowhub/client"
)

const (
	uploadCheck = "largest upload"
	// maxUploadBytes is above the 100 MB at which common CDNs stop.
	maxUploadBytes = 128 << 20
	// usualUploadBytes is Gaia's default limit, which is tried on a hub that states none.
	usualUploadBytes = 20 << 20
	transferPatience = 5 * time.Minute
)

var errSlowTransfer = fmt.Errorf("it was given up after %s", transferPatience)

func (v *visit) statesLimit() bool { return v.info.MaxUploadBytes() != math.MaxInt64 }

// uploadSize returns the size to try, and says how that stands to the hub's promise.
func (v *visit) uploadSize() (size int64, description string) {
	switch promised := v.info.MaxUploadBytes(); {
	case !v.statesLimit():
		return usualUploadBytes, humanize.IBytes(usualUploadBytes) + " (hub_info states no limit)"
	case promised > maxUploadBytes:
		return maxUploadBytes, fmt.Sprintf("%s (the most that the doctor sends; hub_info promises %s)", humanize.IBytes(maxUploadBytes), humanize.IBytes(uint64(promised)))
	default:
		return promised, humanize.IBytes(uint64(promised)) + " (all that hub_info promises)"
	}
}

// isProxyLimit tells a proxy's 413 from a hub's, which names its error.
func isProxyLimit(err error) bool {
	refusal := refusalIn(err)
	return refusal.Status == http.StatusRequestEntityTooLarge && refusal.Name == ""
}

func (v *visit) raiseProxyLimit() string {
	// To nginx, 0 is no limit.
	return fmt.Sprintf("Raise the proxy's limit on request bodies (in nginx, client_max_body_size %.0fm), or lower maxFileUploadSize to it.", math.Ceil(v.info.MaxUploadMegabytes))
}

func (v *visit) checkLargestUpload() {
	size, description := v.uploadSize()
	file, content := v.newScratch(""), newFiller()
	defer file.remove()
	if err := v.upload(file, content, size); err != nil {
		v.explainUpload(description, err)
		return
	}
	v.Pass(uploadCheck, "stored %s", description)
	if v.canRead {
		v.checkDownload(file, io.NewSectionReader(content, 0, size))
	}
}

// checkUploadLimitUnadmitted needs no key that the hub admits: a proxy refuses before the hub can.
func (v *visit) checkUploadLimitUnadmitted() {
	size, description := v.uploadSize()
	file := v.newScratch("")
	defer file.remove()
	if err := v.upload(file, newFiller(), size); isProxyLimit(err) {
		v.explainUpload(description, err)
	}
}

func (v *visit) upload(file *scratch, content filler, size int64) error {
	return v.inTime(func(ctx context.Context) error {
		_, err := file.put(ctx, io.NewSectionReader(content, 0, size), client.PutOptions{})
		return err
	})
}

func (v *visit) explainUpload(description string, err error) {
	err = fmt.Errorf("%s is not stored: %w", description, err)
	switch {
	case errors.Is(err, errSlowTransfer):
		v.Warn(uploadCheck, err.Error(), "Run the doctor on a faster line.")
	case errors.Is(err, client.ErrFull):
		v.Warn(uploadCheck, err.Error(), "Delete files, or enlarge the disk.")
	case errors.Is(err, client.ErrTooLarge) && !v.statesLimit():
		v.Warn(uploadCheck, err.Error(), "Raise the limit of the hub or its proxy if apps store such files.")
	case isProxyLimit(err):
		v.Fail(uploadCheck, err.Error()+"; the refusal is a proxy's, not the hub's", v.raiseProxyLimit())
	case errors.Is(err, client.ErrTooLarge):
		v.failOn(uploadCheck, err, "Lower maxFileUploadSize to what the hub's store takes.")
	default:
		v.failOn(uploadCheck, err, "Raise the proxy's limit on request bodies and its timeouts, and check the room in its temporary folder. Its log or the hub's has the cause.")
	}
}

// checkDownload finds a proxy that cuts off what does not fit in its memory.
func (v *visit) checkDownload(file *scratch, sent io.Reader) {
	const check = "large download"
	err := v.inTime(func(ctx context.Context) error {
		got, err := v.hub.Get(ctx, v.hub.Address(), file.name, client.Range{})
		if err != nil {
			return err
		}
		defer got.Body.Close()
		want, have := sha256.New(), sha256.New()
		size, _ := io.Copy(want, sent) // a filler never fails
		if _, err := io.Copy(have, io.LimitReader(got.Body, size+1)); err != nil {
			return err
		}
		if !bytes.Equal(have.Sum(nil), want.Sum(nil)) {
			return errors.New("the file comes back changed or cut short")
		}
		return nil
	})
	switch {
	case errors.Is(err, errSlowTransfer):
		v.Warn(check, err.Error(), "Run the doctor on a faster line.")
	case err != nil:
		v.failOn(check, err, "Check the proxy's limit on replies, and that it can write to its temporary folder (in nginx, proxy_temp_path).")
	default:
		v.Pass(check, "that file comes back whole")
	}
}

func (v *visit) inTime(transfer func(context.Context) error) error {
	ctx, cancel := context.WithTimeoutCause(v.ctx, transferPatience, errSlowTransfer)
	defer cancel()
	err := transfer(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// filler is endless content that takes little memory: one random block, over and over.
type filler []byte

func newFiller() filler {
	block := make(filler, 1<<20)
	_, _ = rand.Read(block) // never fails
	return block
}

func (f filler) ReadAt(into []byte, offset int64) (n int, err error) {
	for n < len(into) {
		n += copy(into[n:], f[(offset+int64(n))%int64(len(f)):])
	}
	return n, nil
}

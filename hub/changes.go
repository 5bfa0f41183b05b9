package hub

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/web"
)

const (
	maxFeeds, maxFeedsPerAddress = 256, 16
	feedBatch                    = 4096
	// feedPace bounds how often a feed reads the log, however busy the hub is.
	feedPace      = 100 * time.Millisecond
	feedHeartbeat = 15 * time.Second
	// storeIDChars of the store's ID start each event's where the log has no epochs.
	storeIDChars = 8
)

var (
	errNoChangeLog = reply.Refuse(http.StatusNotImplemented, "NotImplementedError", "this hub's driver keeps no change log; only the disk driver does")
	errManyFeeds   = &reply.Refusal{
		Status: http.StatusTooManyRequests, Name: "TooManyRequestsError", RetryAfter: 5 * time.Second,
		Message: fmt.Sprintf("a hub serves %d change feeds at once, and %d for one address", maxFeeds, maxFeedsPerAddress),
	}
)

// feed is one listener's place in the change log. It reads the log itself, so nothing waits for it.
type feed struct {
	log            drivers.ChangeLog
	bucket, prefix string
	hidesHistory   bool
	position       uint64
	unsent         bytes.Buffer
}

func (s *Server) handleChanges(w *web.Exchange, r *http.Request) error {
	grant, err := s.admit(r)
	if err != nil {
		return err
	}
	f := &feed{log: s.opts().Changes, bucket: address(r), hidesHistory: grant.Archival()}
	if f.prefix, err = grant.ListPrefix(drivers.CleanPrefix(r.URL.Query().Get("prefix"))); err != nil {
		return err
	}
	if f.log == nil {
		return errNoChangeLog
	}
	if !s.feeds.Take(f.bucket) {
		return errManyFeeds
	}
	defer s.feeds.Release(f.bucket)
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	// nginx would hold the events back.
	w.Header().Set("X-Accel-Buffering", "no")
	if r.Method == http.MethodHead {
		return nil
	}
	f.resume(r.Header.Get("Last-Event-ID"))
	if err := s.stream(w, r, f); errors.Is(err, drivers.ErrUnavailable) {
		return web.BrokenReply{Err: err}
	}
	return nil
}

// stream ends when the client goes, the hub stops or the token is no longer good.
func (s *Server) stream(w http.ResponseWriter, r *http.Request, f *feed) error {
	control, heartbeat := http.NewResponseController(w), time.Tick(feedHeartbeat)
	for {
		last, newer := f.log.LastChange()
		if err := f.read(r); err != nil {
			return err
		}
		if _, err := s.authenticate(r); err != nil {
			return err
		}
		if f.unsent.Len() > 0 {
			if _, err := f.unsent.WriteTo(w); cmp.Or(err, control.Flush()) != nil {
				return err
			}
			_ = control.SetWriteDeadline(time.Time{})
		}
		if f.position < last {
			continue
		}
		select {
		case <-newer:
			time.Sleep(feedPace)
		case <-heartbeat:
			// The id moves on past other buckets' changes, so that a quiet one can still resume.
			fmt.Fprintf(&f.unsent, "id: %s\n\n", f.id())
		case <-r.Context().Done():
			return nil
		case <-web.Stopping(r.Context()):
			return nil
		}
	}
}

func (f *feed) id() string { return f.idOf(f.position) }

func (f *feed) idOf(position uint64) string {
	id := f.log.ID()
	epoch := id[:min(len(id), storeIDChars)]
	if log, ok := f.log.(drivers.Epochs); ok {
		epoch = log.Epoch(position)
	}
	return epoch + "-" + strconv.FormatUint(position, 10)
}

func (f *feed) event(kind string, data []byte) {
	fmt.Fprintf(&f.unsent, "id: %s\nevent: %s\ndata: %s\n\n", f.id(), kind, data)
}

func (f *feed) resume(lastEventID string) {
	_, number, _ := strings.Cut(lastEventID, "-")
	position, err := strconv.ParseUint(number, 10, 64)
	last, _ := f.log.LastChange()
	switch {
	case lastEventID == "":
		f.startNow("ready")
	case err != nil || position > last || lastEventID != f.idOf(position):
		f.startNow("reset")
	default:
		f.position = position
		f.event("ready", []byte("{}"))
	}
}

func (f *feed) startNow(kind string) {
	f.position, _ = f.log.LastChange()
	f.event(kind, []byte("{}"))
}

func (f *feed) read(r *http.Request) error {
	changes, err := f.log.Changes(r.Context(), f.position, feedBatch)
	if errors.Is(err, drivers.ErrChangesGone) {
		f.startNow("reset")
		return nil
	}
	for _, change := range changes {
		name := change.Path.Name
		if f.position = change.Number; change.Path.Bucket != f.bucket || !strings.HasPrefix(name, f.prefix) || (f.hidesHistory && auth.IsHistoryName(name)) {
			continue
		}
		data, _ := json.Marshal(map[string]string{"name": name}) // strings always encode
		if change.Deleted {
			f.event("delete", data)
		} else {
			f.event("write", data)
		}
	}
	return err
}

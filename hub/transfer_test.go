package hub_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// stall is long against the pauses of a slow client below, so that a busy machine cannot blur them.
const stall = time.Second

func TestABusyPathIs409(t *testing.T) {
	u := newUser(t, hub.Options{})
	slow := u.holdPath("f", 4)
	u.put("/f", "other").fails(409, "ConflictError", "in progress")
	u.remove("f").fails(409, "ConflictError", "in progress")
	slow.send("abcd")
	slow.reply().is(202)
	kit.Equal(t, u.get("f").body, "abcd")
}

func TestAStrangerIsRefusedBeforeItsBodyAndHoldsNoPath(t *testing.T) {
	u := newUser(t, hub.Options{})
	stranger := u
	stranger.token = "junk"
	stranger.startUpload("f", "Content-Length: 1000").reply().is(401)
	u.put("f", "mine").is(202)
}

// Browsers send the whole body before they read the reply.
func TestARefusedUploadCanBeSentToItsEnd(t *testing.T) {
	u := newUser(t, hub.Options{})
	upload := u.startUpload("f", "If-Match: \"older\"\r\nContent-Length: 16000000")
	upload.send(strings.Repeat("x", 16_000_000))
	upload.reply().is(412)
}

func TestAStalledUploadTimesOutAndFreesItsPath(t *testing.T) {
	t.Parallel()
	u := newUser(t, hub.Options{StallTimeout: stall})
	u.put("f", "precious").is(202)
	stalled := u.holdPath("f", 10)
	stalled.send("half")
	stalled.reply().fails(408, "RequestTimeoutError", "stalled")
	kit.Equal(t, u.get("f").body, "precious")
	u.put("f", "next").is(202)
}

func TestOtherStalledRequestsAreClosed(t *testing.T) {
	t.Parallel()
	u := newUser(t, hub.Options{StallTimeout: stall})
	for _, start := range []string{"GET /hub_info HTT", "GET /hub_info HTTP/1.1\r\nHost: hub\r\nContent-Length: 10\r\n\r\n"} {
		c := u.dial()
		c.send(start)
		_, err := io.ReadAll(c.reader)
		kit.Check(t, err)
	}
}

func TestASlowUploadSucceeds(t *testing.T) {
	t.Parallel()
	u := newUser(t, hub.Options{StallTimeout: stall})
	slow := u.holdPath("f", 25)
	for range 25 {
		time.Sleep(stall / 10)
		slow.send("x")
	}
	slow.reply().is(202)
}

func TestDownloads(t *testing.T) {
	t.Parallel()
	// The files are larger than the socket buffers, and take the sendfile and the frame path.
	for name, data := range map[string]string{"plain": kit.NoiseString(16<<20, 0), "compressed": strings.Repeat("0123456789abcdef", 1<<20)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			u := newUser(t, hub.Options{StallTimeout: stall})
			u.put("f", data).is(202)
			start := func() io.Reader {
				c := u.dial()
				kit.Check(t, c.conn.SetReadBuffer(128<<10))
				c.send("GET /read/" + u.address + "/f HTTP/1.1\r\nHost: hub\r\n\r\n")
				response, err := http.ReadResponse(c.reader, nil)
				kit.Check(t, err)
				return response.Body
			}
			stalled, slow := start(), start()

			var got strings.Builder
			for range 50 {
				time.Sleep(stall / 10)
				_, err := io.CopyN(&got, slow, 64<<10)
				kit.Check(t, err)
			}
			_, err := io.Copy(&got, slow)
			kit.Check(t, err)
			kit.Equal(t, got.String() == data, true)

			if n, err := io.Copy(io.Discard, stalled); err == nil {
				t.Errorf("a client that had stalled still got all %d bytes", n)
			}
		})
	}
}

func TestShutdownFinishesAnUpload(t *testing.T) {
	u := newUser(t, hub.Options{})
	idle := u.dial()
	idle.send("GET /hub_info HTTP/1.1\r\nHost: hub\r\n\r\n")
	idle.reply().is(200)
	upload := u.holdPath("f", 4)
	u.stop()
	// The shutdown has begun once it closes the idle connection.
	_, err := idle.reader.ReadByte()
	kit.Equal(t, err, io.EOF)
	upload.send("abcd")
	upload.reply().is(202)
}

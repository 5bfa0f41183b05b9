package hub_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// user is one key holder on a real hub of its own.
type user struct {
	*testing.T
	url, dataDir   string
	store          drivers.DriverModel
	key            *auth.PrivateKey
	challenge      string
	address, token string
	stop           context.CancelFunc
}

func newUser(t *testing.T, opts hub.Options) user {
	opts.Logger = slog.New(slog.DiscardHandler)
	u := user{T: t, dataDir: t.TempDir()}
	backend, err := disk.Open(u.dataDir, disk.Options{Logger: opts.Logger})
	kit.Check(t, err)
	u.store = exclusive.Wrap(backend)
	authorizer, err := auth.New(auth.Options{ServerName: "test"}, u.store)
	kit.Check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	kit.Check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- hub.New(u.store, authorizer, opts).Serve(ctx, listener) }()
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		stop()
		kit.Check(t, <-served)
		kit.Check(t, u.store.Close())
	})
	u.key, err = auth.GenerateKey()
	kit.Check(t, err)
	u.url, u.stop = "http://"+listener.Addr().String(), stop
	u.challenge, u.address = authorizer.Challenge(), u.key.Address()
	return u.signed(auth.TokenOptions{IssuedAt: time.Now()})
}

func (u user) signed(opts auth.TokenOptions) user {
	opts.Challenge = u.challenge
	token, err := u.key.SignToken(opts)
	kit.Check(u.T, err)
	u.token = token
	return u
}

type reply struct {
	t      *testing.T
	status int
	header http.Header
	body   string
	fields struct{ Message, Error, ETag, PublicURL string }
}

// call sends a request whose headers are given as names and values in turn.
func (u user) call(method, route, body string, headers ...string) reply {
	u.Helper()
	request, err := http.NewRequestWithContext(u.Context(), method, u.url+route, strings.NewReader(body))
	kit.Check(u.T, err)
	request.Header.Set("Authorization", "bearer "+u.token)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	return u.receive(http.DefaultTransport.RoundTrip(request))
}

func (u user) receive(response *http.Response, err error) reply {
	u.Helper()
	kit.Check(u.T, err)
	body, err := io.ReadAll(response.Body)
	kit.Check(u.T, err)
	kit.Check(u.T, response.Body.Close())
	r := reply{t: u.T, status: response.StatusCode, header: response.Header, body: string(body)}
	if len(body) > 0 && strings.HasPrefix(response.Header.Get("Content-Type"), "application/json") {
		kit.Check(u.T, json.Unmarshal(body, &r.fields))
	}
	return r
}

func (u user) put(name, body string, headers ...string) reply {
	u.Helper()
	return u.call(http.MethodPost, "/store/"+u.address+"/"+name, body, headers...)
}

func (u user) get(name string, headers ...string) reply {
	u.Helper()
	return u.call(http.MethodGet, "/read/"+u.address+"/"+name, "", headers...)
}

func (u user) remove(name string) reply {
	u.Helper()
	return u.call(http.MethodDelete, "/delete/"+u.address+"/"+name, "")
}

func (u user) post(route, body string) reply {
	u.Helper()
	return u.call(http.MethodPost, "/"+route+"/"+u.address, body)
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("got status %d, want %d: %.200s", r.status, status, r.body)
	}
	// Every reply of every test doubles as a check that browsers may read it.
	kit.Equal(r.t, r.header.Get("Access-Control-Allow-Origin"), "*")
	kit.Equal(r.t, r.header.Get("Access-Control-Expose-Headers"), "ETag,Content-Range,Retry-After,Accept-Ranges,*")
	kit.Equal(r.t, r.header.Get("X-Content-Type-Options"), "nosniff")
	return r
}

func (r reply) fails(status int, name, cause string) reply {
	r.t.Helper()
	kit.Equal(r.t, r.is(status).fields.Error, name)
	if !strings.Contains(r.fields.Message, cause) {
		r.t.Errorf("the message %q does not mention %q", r.fields.Message, cause)
	}
	return r
}

// rawConn is a connection on which a test decides when each byte moves.
type rawConn struct {
	user
	conn   *net.TCPConn
	reader *bufio.Reader
}

func (u user) dial() rawConn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(u.url, "http://"))
	kit.Check(u.T, err)
	u.Cleanup(func() { _ = conn.Close() })
	kit.Check(u.T, conn.SetDeadline(time.Now().Add(time.Minute)))
	return rawConn{u, conn.(*net.TCPConn), bufio.NewReader(conn)}
}

func (u user) startUpload(name, headers string) rawConn {
	c := u.dial()
	c.send(fmt.Sprintf("POST /store/%s/%s HTTP/1.1\r\nHost: hub\r\nAuthorization: bearer %s\r\n%s\r\n\r\n", u.address, name, u.token, headers))
	return c
}

// holdPath returns once the hub waits for the body, and so has taken the path.
func (u user) holdPath(name string, length int) rawConn {
	c := u.startUpload(name, fmt.Sprintf("Content-Length: %d\r\nExpect: 100-continue", length))
	kit.Equal(u.T, c.reply().status, http.StatusContinue)
	return c
}

func (c rawConn) send(text string) {
	c.Helper()
	_, err := io.WriteString(c.conn, text)
	kit.Check(c.T, err)
}

func (c rawConn) reply() reply {
	c.Helper()
	return c.receive(http.ReadResponse(c.reader, nil))
}

package linagw

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/base/passhash"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func cheapHash(t testing.TB, password string) string {
	hash, err := passhash.New(password, passhash.Cost{MemoryKiB: 8, Passes: 1, Lanes: 1})
	kit.Check(t, err)
	return hash
}

func adminOnly(t testing.TB) []User {
	return []User{{Name: "admin", PasswordHash: cheapHash(t, "pw"), Buckets: []string{everyBucket}}}
}

func openStore(t testing.TB) drivers.DriverModel {
	backend, err := disk.Open(t.TempDir(), disk.Options{})
	kit.Check(t, err)
	t.Cleanup(func() { kit.Check(t, backend.Close()) })
	return exclusive.Wrap(backend)
}

// server is a running gateway.
type server struct {
	testing.TB
	*Gateway
	address string
	stop    context.CancelFunc
}

func start(t testing.TB, opts Options) server { return startOn(t, openStore(t), opts, nil) }

func startOn(t testing.TB, store drivers.DriverModel, opts Options, secure *tls.Config) server {
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}
	gateway, err := New(t.Context(), store, opts)
	kit.Check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	kit.Check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- gateway.Serve(ctx, listener, secure) }()
	t.Cleanup(func() { kit.Check(t, <-served) })
	return server{t, gateway, listener.Addr().String(), stop}
}

// stored returns what the driver has at "bucket/name", or the error's text.
func (s server) stored(path string) string {
	bucket, name, _ := strings.Cut(path, "/")
	file, err := s.store.Read(s.Context(), drivers.Path{Bucket: bucket, Name: name}, drivers.Range{})
	if err != nil {
		return err.Error()
	}
	data, err := io.ReadAll(file.Body)
	kit.Check(s, err)
	kit.Check(s, file.Body.Close())
	return string(data)
}

var absent = drivers.ErrNotFound.Error()

// peer is a client's connection. Once it has a token, it sends it and encrypts its writes.
type peer struct {
	testing.TB
	conn  net.Conn
	token string
}

func (s server) dial() *peer {
	conn, err := net.Dial("tcp", s.address)
	kit.Check(s, err)
	s.Cleanup(func() { _ = conn.Close() })
	kit.Check(s, conn.SetDeadline(time.Now().Add(time.Minute)))
	return &peer{TB: s.TB, conn: conn}
}

// dialAs logs in if the gateway has users.
func (s server) dialAs(user, password string) *peer {
	s.Helper()
	if s.accounts == nil {
		return s.dial()
	}
	return s.dial().logIn(user, password)
}

func (p *peer) logIn(user, password string) *peer {
	p.Helper()
	p.token, _, _ = strings.Cut(p.call(opAuth, user, password).is(statusSuccess)[1:], "\x00")
	return p
}

// inBothModes runs a test against an open gateway and against one that asks for a login.
func inBothModes(t *testing.T, opts Options, test func(*testing.T, server)) {
	for mode, users := range map[string][]User{"open": nil, "auth": adminOnly(t)} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			opts := opts
			opts.Users = users
			test(t, start(t, opts))
		})
	}
}

type answer struct {
	testing.TB
	status           byte
	identifier, data string
}

func (a answer) is(status byte) string {
	a.Helper()
	if a.status != status {
		a.Fatalf("%q got status %d, want %d", a.identifier, a.status, status)
	}
	return a.data
}

func (p *peer) send(frame []byte) {
	p.Helper()
	_, err := p.conn.Write(frame)
	kit.Check(p, err)
}

// receive also checks the reply's checksum.
func (p *peer) receive() answer {
	p.Helper()
	frame, err := readRequest(p.conn)
	kit.Check(p, err)
	var data bytes.Buffer
	_, err = data.ReadFrom(frame)
	kit.Check(p, err)
	return answer{p.TB, frame.flags, string(frame.identifier), data.String()}
}

func (p *peer) call(flags byte, identifier, data string) answer {
	p.Helper()
	p.send(encodeFrame(flags, []byte(identifier), []byte(data)))
	reply := p.receive()
	if flags&operationMask == opAuth {
		identifier = ""
	}
	kit.Equal(p, reply.identifier, identifier)
	return reply
}

func (p *peer) isClosed() {
	p.Helper()
	_, err := p.conn.Read(make([]byte, 1))
	kit.Equal(p, err, io.EOF)
}

// payload returns the data of a write of file.
func (p *peer) payload(file string) string {
	if p.token == "" {
		return file
	}
	key := sha256.Sum256([]byte(p.token))
	block, err := aes.NewCipher(key[:])
	kit.Check(p, err)
	gcm, err := cipher.NewGCMWithRandomNonce(block)
	kit.Check(p, err)
	return string(slices.Concat([]byte(p.token), []byte{0}, gcm.Seal(nil, nil, []byte(file), nil)))
}

func (p *peer) writeFrame(identifier, file string) []byte {
	return encodeFrame(opWrite, []byte(identifier), []byte(p.payload(file)))
}

func (p *peer) write(identifier, file string) answer {
	p.Helper()
	return p.call(opWrite, identifier, p.payload(file))
}

func (p *peer) read(identifier string) answer {
	p.Helper()
	return p.call(opRead, identifier, p.token)
}

func (p *peer) remove(identifier string) answer {
	p.Helper()
	return p.call(opDelete, identifier, p.token)
}

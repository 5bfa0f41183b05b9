package linagw

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime/debug"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/stall"
)

var errUnknownOperation = errors.New("unknown operation")

// session is one connection. It answers requests one at a time, in order.
type session struct {
	*Gateway
	conn   net.Conn
	reader *bufio.Reader
	// giveUp, unless zero, ends the request's data even if it is moving. Only a write that is being
	// stored may take any time, or a stranger could hold a shutdown up for ever.
	giveUp time.Time
}

func (g *Gateway) serveConn(ctx context.Context, conn net.Conn, secure *tls.Config) {
	defer func() {
		// As in net/http, one request's fault must not take the other fronts down.
		if fault := recover(); fault != nil {
			g.opts.Logger.Error("LiNa request panicked", "panic", fault, "stack", string(debug.Stack()))
		}
	}()
	if secure != nil {
		tlsConn := tls.Server(conn, secure)
		handshake, cancel := context.WithTimeout(ctx, g.opts.StallTimeout)
		err := tlsConn.HandshakeContext(handshake)
		cancel()
		if err != nil {
			g.opts.Logger.Debug("LiNa TLS handshake failed", "client", conn.RemoteAddr(), "error", err)
			return
		}
		defer func() { _ = tlsConn.CloseWrite() }()
		conn = tlsConn
	}
	s := &session{Gateway: g, conn: conn, reader: bufio.NewReader(conn)}
	for s.awaitRequest(ctx) {
		if err := s.serveRequest(context.WithoutCancel(ctx)); err != nil {
			g.opts.Logger.Debug("LiNa connection ended", "client", conn.RemoteAddr(), "error", err)
			break
		}
	}
	s.linger()
}

// awaitRequest reports whether a request has begun before a shutdown or the idle timeout.
func (s *session) awaitRequest(ctx context.Context) bool {
	s.allow(s.opts.IdleTimeout)
	stop := context.AfterFunc(ctx, func() { s.allow(0) })
	_, err := s.reader.Peek(1)
	return stop() && err == nil && ctx.Err() == nil
}

// linger lets the last reply arrive: closing with data unread would reset the connection.
func (s *session) linger() {
	if half, ok := s.conn.(interface{ CloseWrite() error }); !ok || half.CloseWrite() != nil {
		return
	}
	giveUp := time.Now().Add(stall.LingerTime)
	for time.Now().Before(giveUp) {
		s.allow(lingerSilence)
		if _, err := s.reader.Discard(s.reader.Size()); err != nil {
			return
		}
	}
}

// lingerSilence is how long a client that is being closed may pause before it counts as done.
const lingerSilence = 500 * time.Millisecond

func (s *session) allow(wait time.Duration) { _ = s.conn.SetReadDeadline(time.Now().Add(wait)) }

// Read reads a request's data, moving the deadline on each time.
func (s *session) Read(p []byte) (int, error) {
	if s.giveUp.IsZero() {
		s.allow(s.opts.StallTimeout)
	} else {
		s.allow(time.Until(s.giveUp))
	}
	return s.reader.Read(p)
}

// serveRequest answers one request. After an error the connection is of no more use.
func (s *session) serveRequest(ctx context.Context) error {
	s.allow(s.opts.StallTimeout)
	r, err := readRequest(s.reader)
	if err != nil {
		return err
	}
	r.source, r.started, s.giveUp = s, time.Now(), time.Time{}
	if r.operation() != opWrite {
		s.giveUp = time.Now().Add(s.opts.StallTimeout)
	}
	if r.length > s.opts.MaxPayloadBytes {
		r.end = fmt.Errorf("%w: %d bytes of data are over the limit of %d", errFramingLost, r.length, s.opts.MaxPayloadBytes)
		return s.refuse(ctx, r, r.end)
	}
	if err := checkRate(s.opts.LimitIP, hostOf(s.conn.RemoteAddr())); err != nil {
		return s.refuse(ctx, r, err)
	}
	var data []byte
	switch r.operation() {
	case opAuth:
		data, err = s.login(ctx, r)
	case opWrite:
		err = s.write(ctx, r)
	case opDelete:
		err = s.delete(ctx, r)
	case opRead:
		var file *download
		if file, err = s.openDownload(ctx, r); err == nil {
			defer s.observe(r, statusSuccess, file.size)
			return s.sendDownload(file)
		}
	default:
		err = errUnknownOperation
	}
	if err != nil {
		return s.refuse(ctx, r, err)
	}
	return s.reply(r, statusSuccess, data)
}

// reply uses one write, because some clients take the header with a single recv.
func (s *session) reply(r *request, status byte, data []byte) error {
	identifier := r.identifier
	if r.operation() == opAuth {
		identifier = nil
	}
	defer s.observe(r, status, int64(len(data)))
	_, err := s.conn.Write(encodeFrame(status, identifier, data))
	return err
}

var operationNames = map[byte]string{opAuth: "login", opWrite: "write", opRead: "read", opDelete: "delete"}

func (s *session) observe(r *request, status byte, sent int64) {
	if s.opts.Count != nil && status == statusSuccess && r.bucket != "" {
		s.opts.Count(r.bucket, r.length-r.unread, sent)
	}
	if s.opts.Observe != nil {
		s.opts.Observe(cmp.Or(operationNames[r.operation()], "other"), int(status), time.Since(r.started), r.length-r.unread, sent)
	}
}

// refuse is the one place where an error becomes a reply.
func (s *session) refuse(ctx context.Context, r *request, err error) error {
	s.giveUp = time.Now().Add(s.opts.StallTimeout)
	// In an unsound frame, the name and the token may be wrong by accident.
	if frameErr := r.finish(); frameErr != nil {
		err = frameErr
	}
	status, data, level := classify(r, err)
	attrs := []slog.Attr{slog.Any("client", s.conn.RemoteAddr()), slog.Int("status", int(status)), slog.Any("error", err)}
	// A login's identifier may be a password typed in the wrong place.
	if r.operation() != opAuth {
		attrs = append(attrs, slog.String("identifier", string(r.identifier)))
	}
	s.opts.Logger.LogAttrs(ctx, level, "LiNa request refused", attrs...)
	if sendErr := s.reply(r, status, data); sendErr != nil || !errors.Is(err, errFramingLost) {
		return sendErr
	}
	return err
}

// The data of a failed login's reply.
const (
	loginWrong    = 1
	loginDisabled = 2
)

func classify(r *request, err error) (status byte, data []byte, level slog.Level) {
	switch {
	case errors.Is(err, drivers.ErrUnavailable):
		// What an outage wraps says nothing about the file.
	case errors.Is(err, errBadChecksum), errors.Is(err, errFramingLost), errors.Is(err, errUnknownOperation), errors.Is(err, errBadSeal):
		return statusBadRequest, nil, slog.LevelInfo
	case errors.Is(err, errLoginDisabled):
		return statusBadRequest, []byte{loginDisabled}, slog.LevelInfo
	case errors.Is(err, errWrongLogin), errors.Is(err, errBlocked):
		return statusUnauthorized, []byte{loginWrong}, slog.LevelInfo
	case errors.Is(err, errBadToken), errors.Is(err, errForeignBucket):
		return statusUnauthorized, nil, slog.LevelInfo
	case errors.Is(err, drivers.ErrBadPath):
		return statusInvalidName, nil, slog.LevelInfo
	case errors.Is(err, drivers.ErrNotFound):
		return statusNotFound, nil, slog.LevelDebug
	case errors.Is(err, drivers.ErrBusy), errors.Is(err, drivers.ErrFull), errors.Is(err, drivers.ErrPermanent),
		errors.Is(err, errTooFast), errors.Is(err, auth.ErrReadOnly), errors.As(err, new(*drivers.QuotaError)):
		return statusStoreFailed, nil, slog.LevelInfo
	}
	switch r.operation() {
	case opWrite, opDelete:
		return statusStoreFailed, nil, slog.LevelError
	case opAuth:
		return statusInternal, []byte{statusInternal}, slog.LevelError
	}
	return statusInternal, nil, slog.LevelError
}

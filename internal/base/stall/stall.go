// Package stall holds what the fronts share in telling a slow peer from a stalled one.
package stall

import (
	"errors"
	"io"
	"net"
	"os"
	"time"
)

const (
	// DefaultTimeout is how long a transfer may make no headway.
	DefaultTimeout = 30 * time.Second
	// LingerTime bounds how long a refused upload is read on, so that its sender sees the reply.
	LingerTime = 5 * time.Second
)

// Listener yields connections whose writes fail once the peer stops reading. A deadline set by a
// handler could not tell a slow reader from a stalled one, since one write may be any size.
func Listener(listener net.Listener, timeout time.Duration) net.Listener {
	return stallListener{listener, timeout}
}

type stallListener struct {
	net.Listener
	stall time.Duration
}

func (l stallListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return stallConn{tcp, l.stall}, err
	}
	return conn, err
}

type stallConn struct {
	*net.TCPConn
	stall time.Duration
}

func (c stallConn) Write(p []byte) (int, error) {
	sent, err := c.whileMoving(func(done int64) (int64, error) {
		n, err := c.TCPConn.Write(p[done:])
		return int64(n), err
	})
	return int(sent), err
}

// ReadFrom keeps sendfile for a part of a file.
func (c stallConn) ReadFrom(r io.Reader) (int64, error) {
	if part, ok := r.(*io.LimitedReader); ok {
		if file, ok := part.R.(io.Seeker); ok {
			return c.sendPart(part, file)
		}
	}
	return io.Copy(struct{ io.Writer }{c}, r)
}

func (c stallConn) sendPart(part *io.LimitedReader, file io.Seeker) (int64, error) {
	length := part.N
	return c.whileMoving(func(done int64) (int64, error) {
		// Where there is no sendfile, a timeout leaves bytes that were read and not sent.
		if unsent := length - part.N - done; unsent > 0 {
			if _, err := file.Seek(-unsent, io.SeekCurrent); err != nil {
				return 0, err
			}
			part.N += unsent
		}
		return c.TCPConn.ReadFrom(part)
	})
}

// whileMoving repeats send, which resumes after done bytes, for as long as each try makes headway.
func (c stallConn) whileMoving(send func(done int64) (int64, error)) (int64, error) {
	var done int64
	for {
		if err := c.SetWriteDeadline(time.Now().Add(c.stall)); err != nil {
			return done, err
		}
		n, err := send(done)
		done += n
		if n == 0 || !errors.Is(err, os.ErrDeadlineExceeded) {
			return done, err
		}
	}
}

package web

import (
	"io"
	"net/http"
	"time"
)

// Unwrap is for http.ResponseController.
func (x *Exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

// WriteHeader implements http.ResponseWriter.
func (x *Exchange) WriteHeader(status int) {
	x.status = status
	x.ResponseWriter.WriteHeader(status)
}

func (x *Exchange) Write(p []byte) (int, error) {
	if x.stall > 0 {
		control := http.NewResponseController(x.ResponseWriter)
		_ = control.SetWriteDeadline(time.Now().Add(x.stall))
	}
	n, err := x.ResponseWriter.Write(p)
	x.sent += int64(n)
	return n, err
}

// ReadFrom keeps sendfile.
func (x *Exchange) ReadFrom(r io.Reader) (int64, error) {
	direct, ok := x.ResponseWriter.(io.ReaderFrom)
	if !ok {
		return io.Copy(struct{ io.Writer }{x}, r)
	}
	n, err := direct.ReadFrom(r)
	x.sent += n
	return n, err
}

package s3gw

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const (
	namespace       = "http://s3.amazonaws.com/doc/2006-03-01/"
	standardClass   = "STANDARD"
	defaultPatience = 5 * time.Second
	// maxSettingBytes bounds the XML of a setting, and maxListBytes that of a list of keys or parts.
	maxSettingBytes, maxListBytes = 64 << 10, 4 << 20
)

// sentinels gives the code of the errors whose own text is fit for the client.
var sentinels = []struct {
	err  error
	code s3err.Code
}{
	{auth.ErrRevoked, s3err.InvalidAccessKeyID},
	{auth.ErrInvalidToken, s3err.AccessDenied},
	{auth.ErrNotEnoughProof, s3err.AccessDenied},
	{auth.ErrReadOnly, s3err.AccessDenied},
	{s3access.ErrNoBucket, s3err.NoSuchBucket},
	{s3access.ErrTaken, s3err.BucketAlreadyExists},
	{s3access.ErrTooMany, s3err.TooManyBuckets},
	{s3access.ErrNotEmpty, s3err.BucketNotEmpty},
	{s3access.ErrInvalid, s3err.InvalidBucketName},
	{web.ErrStalled, s3err.RequestTimeout},
	{web.ErrBrokenBody, s3err.IncompleteBody},
	{web.ErrBadUpload, s3err.InvalidArgument},
	{drivers.ErrNotFound, s3err.NoSuchKey},
	{versions.ErrInvalid, s3err.InvalidArgument},
	{drivers.ErrProtected, s3err.AccessDenied},
	{drivers.ErrVersionsFull, s3err.QuotaExceeded},
	{drivers.ErrPermanent, s3err.AccessDenied},
	{drivers.ErrUnsupported, s3err.NotImplemented},
	{drivers.ErrBadPath, s3err.InvalidObjectName},
	{drivers.ErrBadType, s3err.MetadataTooLarge},
	{drivers.ErrTooLarge, s3err.EntityTooLarge},
	{drivers.ErrFull, s3err.InsufficientStorage},
	// Clients repeat a request only after a 5xx.
	{drivers.ErrBusy, s3err.SlowDown},
}

// classify is the one place where an error gets its code.
func classify(err error) *s3err.Error {
	if known, ok := errors.AsType[*s3err.Error](err); ok {
		return known
	}
	// What an outage wraps says nothing about the key or the object.
	if errors.Is(err, drivers.ErrUnavailable) || errors.Is(err, context.Canceled) {
		return s3err.ServiceUnavailable.Because("Storage is unavailable; try again.")
	}
	for _, sentinel := range sentinels {
		if errors.Is(err, sentinel.err) {
			return sentinel.code.Because("%s", err)
		}
	}
	switch {
	case errors.As(err, new(*drivers.PreconditionError)):
		return s3err.PreconditionFailed.Because("At least one of the pre-conditions you specified did not hold")
	case errors.As(err, new(*drivers.RangeError)):
		return s3err.InvalidRange.Because("%s", err)
	case errors.As(err, new(*drivers.QuotaError)):
		return s3err.QuotaExceeded.Because("%s", err)
	case errors.As(err, new(*web.RateError)):
		return s3err.SlowDown.Because("%s", err)
	}
	return s3err.InternalError.Because("The hub failed; its log has the cause.")
}

type errorReply struct {
	XMLName   xml.Name `xml:"Error"`
	Code      string
	Message   string
	RequestID string `xml:"RequestId"`
}

func errorReplyOf(w *web.Exchange, err error) errorReply {
	refusal := classify(err)
	return errorReply{Code: refusal.Name, Message: refusal.Message, RequestID: w.ID()}
}

func refuse(w *web.Exchange, _ *http.Request, err error) {
	body, _ := xml.Marshal(errorReplyOf(w, err)) // a struct of strings always encodes
	w.Header().Set("Cache-Control", "no-store")
	sendXML(w, classify(err).Status, body)
}

func sendXML(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/xml")
	w.Header().Set("Content-Length", strconv.Itoa(len(xml.Header)+len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(append([]byte(xml.Header), body...)) // fails only if the client has gone
}

func encode[T any](root string, value T) ([]byte, error) {
	var body bytes.Buffer
	err := xml.NewEncoder(&body).EncodeElement(value, xml.StartElement{Name: xml.Name{Space: namespace, Local: root}})
	return body.Bytes(), err
}

// send answers with value as the element root.
func send[T any](r *request, root string, value T) error {
	body, err := encode(root, value)
	if err == nil {
		sendXML(r.w, http.StatusOK, body)
	}
	return err
}

// sendSlow is send for the result of work that may outlast a client's timeout. As S3 does, it then
// begins a 200, keeps it alive with spaces, and puts even a failure in its body. The headers that
// work returns are lost by then.
func sendSlow[T any](r *request, root string, work func() (T, http.Header, error)) error {
	stop, stopped, begun := make(chan struct{}), make(chan struct{}), false
	go func() {
		defer close(stopped)
		for filler := xml.Header; ; filler = " " {
			select {
			case <-stop:
				return
			case <-time.After(r.patience):
			}
			r.w.Header().Set("Content-Type", "application/xml")
			_, _ = io.WriteString(r.w, filler)
			_, begun = http.NewResponseController(r.w).Flush(), true
		}
	}()
	value, header, err := func() (T, http.Header, error) {
		defer func() { close(stop); <-stopped }()
		return work()
	}()
	if !begun {
		if err != nil {
			return err
		}
		maps.Copy(r.w.Header(), header)
		return send(r, root, value)
	}
	body, badValue := encode(root, value)
	if err = cmp.Or(err, badValue); err != nil {
		body, _ = xml.Marshal(errorReplyOf(r.w, err))
		err = web.Answered{Err: err}
	}
	_, _ = r.w.Write(body)
	return err
}

func (r *request) sendNothing(err error) error {
	if err == nil {
		r.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// readSmall returns a verified body of at most limit bytes.
func (r *request) readSmall(limit int64) ([]byte, error) {
	body, err := r.openBody(sizeLimit{limit, "this operation"}, "")
	if err != nil {
		return nil, tooLong(err)
	}
	text, err := io.ReadAll(body)
	return text, tooLong(err)
}

func tooLong(err error) error {
	if refusal, ok := errors.AsType[*s3err.Error](err); ok && refusal.Code == s3err.EntityTooLarge {
		return s3err.MaxMessageLengthExceeded.Because("%s", refusal.Message)
	}
	return err
}

func readXML[T any](r *request, limit int64) (value T, err error) {
	text, err := r.readSmall(limit)
	if err != nil {
		return value, err
	}
	return decodeXML[T](text)
}

// maxDepth is above that of any of S3's documents.
const maxDepth = 16

func decodeXML[T any](text []byte) (value T, err error) {
	// The decoder bounds only the elements that it keeps.
	for tokens, depth := xml.NewDecoder(bytes.NewReader(text)), 0; ; {
		token, err := tokens.RawToken()
		if _, opens := token.(xml.StartElement); opens {
			depth++
		} else if _, closes := token.(xml.EndElement); closes {
			depth--
		}
		if depth > maxDepth {
			return value, s3err.MalformedXML.Because("The XML is nested over %d deep.", maxDepth)
		}
		if err != nil {
			break
		}
	}
	if err := xml.Unmarshal(text, &value); err != nil {
		return value, s3err.MalformedXML.Because("The body is not the XML that this operation takes: %.200s", err)
	}
	return value, nil
}

// stamp is a time as S3's XML has it.
func stamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

type owner struct{ ID, DisplayName string }

func ownerNamed(name string) owner { return owner{name, name} }

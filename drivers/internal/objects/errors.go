package objects

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"

	"github.com/stowhub/stowhub/drivers"
)

// StatusError is a refusal by the store. It leaves out the store's message, which may quote the
// request and so its credentials.
type StatusError struct {
	Status int
	Code   string
	// Region is the bucket's, if the store named it.
	Region string
}

// BadTypeCode is the Code of a refused content type.
const BadTypeCode = "BadContentType"

var plainCode = regexp.MustCompile(`^[\w.]{1,64}$`)

func (e *StatusError) Error() string {
	if plainCode.MatchString(e.Code) {
		return fmt.Sprintf("the store answered %d %s", e.Status, e.Code)
	}
	return fmt.Sprintf("the store answered %d", e.Status)
}

func hasStatus(err error, status int) bool {
	refusal, answered := errors.AsType[*StatusError](err)
	return answered && refusal.Status == status
}

// ErrNoCredentials wraps a Client's failure to obtain credentials.
var ErrNoCredentials = errors.New("no credentials could be obtained")

// failure is what an error from a Client means.
type failure int

const (
	none failure = iota
	// uncertain may pass, and the request may have taken effect.
	uncertain
	// throttled and conflict may pass, and the request took no effect.
	throttled
	conflict
	// timedOut is uncertain, and has used up the time for retries.
	timedOut
	missing
	noBucket
	unmet
	badRange
	badName
	badType
	tooLarge
	full
	denied
	rejected
)

var failureOfCode = map[string]failure{
	"NoSuchBucket": noBucket, "ContainerNotFound": noBucket,
	// The end of an upload in parts is refused in the body of a 200.
	"PreconditionFailed": unmet, "NoSuchKey": missing, "BlobAlreadyExists": unmet,
	"ConditionalRequestConflict": conflict, "OperationAborted": conflict,
	"SlowDown": throttled, "ServerBusy": throttled,
	"RequestTimeout": uncertain, "BadDigest": uncertain, "Md5Mismatch": uncertain,
	"InvalidToken": denied, "ExpiredToken": denied, "InvalidAuthenticationInfo": denied,

	// Stores that keep objects as files cannot hold both a and a/b, nor a long segment.
	"KeyTooLongError": badName, "InvalidObjectName": badName, "InvalidURI": badName, "InvalidUri": badName,
	"ObjectParentIsFile": badName, "ExistingObjectIsDirectory": badName, "PathConflict": badName,
	"XMinioInvalidObjectName": badName, "XMinioInvalidResourceName": badName,
	"XMinioParentIsObject": badName, "XMinioObjectExistsAsDirectory": badName,

	// These are the names of a hub's errors.
	"BadPathError": badName, "ConflictError": conflict, "QuotaExceededError": full,
	BadTypeCode: badType, "MetadataTooLarge": badType, "RequestHeaderSectionTooLarge": badType, "PayloadTooLargeError": tooLarge,

	"QuotaExceeded": full, "XMinioAdminBucketQuotaExceeded": full,
}

var failureOfStatus = map[int]failure{
	http.StatusUnauthorized:                 denied,
	http.StatusForbidden:                    denied,
	http.StatusNotFound:                     missing,
	http.StatusRequestTimeout:               uncertain,
	http.StatusPreconditionFailed:           unmet,
	http.StatusRequestedRangeNotSatisfiable: badRange,
	http.StatusTooManyRequests:              throttled,
	http.StatusNotImplemented:               rejected,
	http.StatusInsufficientStorage:          full,
}

func failureOf(err error) failure {
	refusal, answered := errors.AsType[*StatusError](err)
	switch {
	case err == nil:
		return none
	case errors.Is(err, ErrNoCredentials):
		return denied
	case errors.Is(err, errStalled):
		return timedOut
	case !answered:
		return uncertain
	}
	if kind, ok := failureOfCode[refusal.Code]; ok {
		return kind
	}
	if kind, ok := failureOfStatus[refusal.Status]; ok {
		return kind
	}
	// S3 can report a failure in the body of a 200.
	if refusal.Status >= http.StatusInternalServerError || refusal.Status < http.StatusMultipleChoices {
		return uncertain
	}
	return rejected
}

// asDriverError is the one place where a Client's error becomes a DriverModel's. A 403 is an
// outage and never a missing file: the probe has seen that the hub may list, and so gets a 404.
func asDriverError(err error) error {
	switch failureOf(err) {
	case none:
		return nil
	case missing:
		return drivers.ErrNotFound
	case badType:
		return fmt.Errorf("%w: the store cannot hold it, or not with this much metadata", drivers.ErrBadType)
	case tooLarge:
		return fmt.Errorf("%w for the store", drivers.ErrTooLarge)
	case badName:
		return fmt.Errorf("%w: this hub's store cannot hold the name (%w)", drivers.ErrBadPath, err)
	case conflict:
		return drivers.ErrBusy
	case full:
		return drivers.ErrFull
	}
	return unavailable(err)
}

func unavailable(err error) error {
	return fmt.Errorf("%w: %w", drivers.ErrUnavailable, withoutURL(err))
}

// withoutURL drops the request from a network error, since a URL may carry a signature.
func withoutURL(err error) error {
	if request, ok := errors.AsType[*url.Error](err); ok && !errors.Is(err, ErrNoCredentials) {
		return request.Err
	}
	return err
}

// neverSent reports a failure to connect or to send all of a request, after which nothing is in doubt.
func neverSent(err error) bool {
	failed, ok := errors.AsType[*net.OpError](err)
	return (ok && failed.Op == "dial") || errors.Is(err, errCutShort)
}

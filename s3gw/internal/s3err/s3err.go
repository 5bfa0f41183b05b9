// Package s3err holds S3's error codes, each with its status.
package s3err

import (
	"fmt"
	"net/http"
)

// Code is one of S3's.
type Code struct {
	Status int
	Name   string
}

// Error is a refusal, in words fit for the client.
type Error struct {
	Code
	Message string
}

func (e *Error) Error() string { return e.Name + ": " + e.Message }

// Because returns a refusal with this code.
func (c Code) Because(format string, args ...any) *Error {
	return &Error{c, fmt.Sprintf(format, args...)}
}

func badRequest(name string) Code { return Code{http.StatusBadRequest, name} }

// The codes.
var (
	AuthorizationHeaderMalformed      = badRequest("AuthorizationHeaderMalformed")
	AuthorizationQueryParametersError = badRequest("AuthorizationQueryParametersError")
	BadDigest                         = badRequest("BadDigest")
	BadRequest                        = badRequest("BadRequest")
	ContentSHA256Mismatch             = badRequest("XAmzContentSHA256Mismatch")
	EntityTooLarge                    = badRequest("EntityTooLarge")
	EntityTooSmall                    = badRequest("EntityTooSmall")
	IncompleteBody                    = badRequest("IncompleteBody")
	InvalidArgument                   = badRequest("InvalidArgument")
	InvalidBucketName                 = badRequest("InvalidBucketName")
	InvalidDigest                     = badRequest("InvalidDigest")
	InvalidObjectName                 = badRequest("InvalidObjectName")
	InvalidPart                       = badRequest("InvalidPart")
	InvalidPartOrder                  = badRequest("InvalidPartOrder")
	InvalidPolicyDocument             = badRequest("InvalidPolicyDocument")
	InvalidRequest                    = badRequest("InvalidRequest")
	InvalidTag                        = badRequest("InvalidTag")
	KeyTooLong                        = badRequest("KeyTooLongError")
	MalformedPOSTRequest              = badRequest("MalformedPOSTRequest")
	MalformedPolicy                   = badRequest("MalformedPolicy")
	MalformedXML                      = badRequest("MalformedXML")
	MaxMessageLengthExceeded          = badRequest("MaxMessageLengthExceeded")
	MetadataTooLarge                  = badRequest("MetadataTooLarge")
	RequestTimeout                    = badRequest("RequestTimeout")
	TooManyBuckets                    = badRequest("TooManyBuckets")

	AccessDenied          = Code{http.StatusForbidden, "AccessDenied"}
	AccessForbidden       = Code{http.StatusForbidden, "AccessForbidden"}
	InvalidAccessKeyID    = Code{http.StatusForbidden, "InvalidAccessKeyId"}
	QuotaExceeded         = Code{http.StatusForbidden, "QuotaExceeded"}
	RequestTimeTooSkewed  = Code{http.StatusForbidden, "RequestTimeTooSkewed"}
	SignatureDoesNotMatch = Code{http.StatusForbidden, "SignatureDoesNotMatch"}

	NoSuchBucket                 = Code{http.StatusNotFound, "NoSuchBucket"}
	NoSuchBucketPolicy           = Code{http.StatusNotFound, "NoSuchBucketPolicy"}
	NoSuchCORSConfiguration      = Code{http.StatusNotFound, "NoSuchCORSConfiguration"}
	NoSuchLifecycleConfiguration = Code{http.StatusNotFound, "NoSuchLifecycleConfiguration"}
	NoSuchKey                    = Code{http.StatusNotFound, "NoSuchKey"}
	NoSuchTagSet                 = Code{http.StatusNotFound, "NoSuchTagSet"}
	NoSuchUpload                 = Code{http.StatusNotFound, "NoSuchUpload"}
	NoSuchVersion                = Code{http.StatusNotFound, "NoSuchVersion"}

	MethodNotAllowed        = Code{http.StatusMethodNotAllowed, "MethodNotAllowed"}
	BucketAlreadyExists     = Code{http.StatusConflict, "BucketAlreadyExists"}
	BucketAlreadyOwnedByYou = Code{http.StatusConflict, "BucketAlreadyOwnedByYou"}
	BucketNotEmpty          = Code{http.StatusConflict, "BucketNotEmpty"}
	MissingContentLength    = Code{http.StatusLengthRequired, "MissingContentLength"}
	PreconditionFailed      = Code{http.StatusPreconditionFailed, "PreconditionFailed"}
	InvalidRange            = Code{http.StatusRequestedRangeNotSatisfiable, "InvalidRange"}
	InternalError           = Code{http.StatusInternalServerError, "InternalError"}
	NotImplemented          = Code{http.StatusNotImplemented, "NotImplemented"}
	ServiceUnavailable      = Code{http.StatusServiceUnavailable, "ServiceUnavailable"}
	SlowDown                = Code{http.StatusServiceUnavailable, "SlowDown"}
	InsufficientStorage     = Code{http.StatusInsufficientStorage, "InsufficientStorage"}
)

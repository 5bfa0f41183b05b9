// Package s3test gives tests aws-sdk-go-v2's client, and its signer for requests that no SDK would make.
package s3test

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// Key calls one endpoint with one key, or with none if ID is "". It reads no settings of the machine's.
type Key struct {
	T                    testing.TB
	Endpoint, ID, Secret string
	HTTP                 *http.Client
}

// SDK returns a client that never retries.
func (k Key) SDK() *s3.Client {
	return s3.New(s3.Options{
		Region: "anywhere-1", BaseEndpoint: &k.Endpoint, UsePathStyle: true, HTTPClient: k.HTTP, Retryer: aws.NopRetryer{},
		Credentials:                credentials.NewStaticCredentialsProvider(k.ID, k.Secret, ""),
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported, ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})
}

// Code returns the S3 code of an SDK's error, or "" for nil.
func Code(err error) string {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return refusal.ErrorCode()
	} else if err != nil {
		return err.Error()
	}
	return ""
}

// Reply is an answer, read to its end.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Element returns the text of the first XML element of a name, or "".
func (r Reply) Element(name string) string {
	_, rest, _ := strings.Cut(r.Body, "<"+name+">")
	text, _, _ := strings.Cut(rest, "</")
	return text
}

// Request signs "METHOD /path?query", whose headers are given as names and values in turn.
func (k Key) Request(call string, body io.Reader, headers ...string) *http.Request {
	k.T.Helper()
	method, target, _ := strings.Cut(call, " ")
	request, err := http.NewRequestWithContext(k.T.Context(), method, k.Endpoint+target, body)
	kit.Check(k.T, err)
	request.Header.Set("X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	if k.ID != "" {
		signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
		keys := aws.Credentials{AccessKeyID: k.ID, SecretAccessKey: k.Secret}
		kit.Check(k.T, signer.SignHTTP(k.T.Context(), keys, request, request.Header.Get("X-Amz-Content-Sha256"), "s3", "us-east-1", time.Now()))
	}
	return request
}

// Do sends a request as it is.
func (k Key) Do(request *http.Request) Reply {
	k.T.Helper()
	response, err := k.HTTP.Do(request)
	kit.Check(k.T, err)
	text, err := io.ReadAll(response.Body)
	kit.Check(k.T, errors.Join(err, response.Body.Close()))
	return Reply{response.StatusCode, response.Header, string(text)}
}

// Send signs and sends a request.
func (k Key) Send(call, body string, headers ...string) Reply {
	k.T.Helper()
	return k.Do(k.Request(call, strings.NewReader(body), headers...))
}

// OK is Send for a request that must succeed.
func (k Key) OK(call, body string, headers ...string) Reply {
	k.T.Helper()
	reply := k.Send(call, body, headers...)
	if reply.Status >= http.StatusMultipleChoices || strings.Contains(reply.Body, "<Error>") {
		k.T.Fatalf("%.200s gives %d %.500s", call, reply.Status, reply.Body)
	}
	return reply
}

// Refused is Send for a request that must get this code.
func (k Key) Refused(code, call, body string, headers ...string) Reply {
	k.T.Helper()
	reply := k.Send(call, body, headers...)
	if reply.Element("Code") != code {
		k.T.Errorf("%.200s %.200q gives %d %.500s, want %s", call, headers, reply.Status, reply.Body, code)
	}
	return reply
}

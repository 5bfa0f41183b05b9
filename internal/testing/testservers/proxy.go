package testservers

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"golang.org/x/text/unicode/norm"
)

// Fault answers a request in the server's place, or lets pass do so.
type Fault func(w http.ResponseWriter, r *http.Request, pass http.Handler)

// Proxy stands before a server, records its requests and makes them fail.
type Proxy struct {
	// URL takes the place of the server's.
	URL string

	pass     http.Handler
	mu       sync.Mutex
	fault    Fault
	requests []string
}

// NewProxy starts a proxy that passes everything on.
func NewProxy(t testing.TB, serverURL string) *Proxy {
	target, err := url.Parse(serverURL)
	if err != nil {
		t.Fatal(err)
	}
	transport := &http.Transport{DisableCompression: true}
	pass := &httputil.ReverseProxy{Transport: transport, ErrorLog: log.New(io.Discard, "", 0), Rewrite: func(r *httputil.ProxyRequest) {
		// The Host header and the query stay as they are, since they are signed.
		r.Out.URL.Scheme, r.Out.URL.Host, r.Out.URL.RawQuery = target.Scheme, target.Host, r.In.URL.RawQuery
	}}
	p := &Proxy{pass: pass}
	server := httptest.NewServer(p)
	t.Cleanup(func() { server.CloseClientConnections(); server.Close(); transport.CloseIdleConnections() })
	p.URL = server.URL + target.Path
	return p
}

// ServeHTTP lets a test put the proxy behind another listener.
func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	fault := p.fault
	p.requests = append(p.requests, r.Method)
	p.mu.Unlock()
	if fault == nil {
		p.pass.ServeHTTP(w, r)
	} else {
		fault(w, r, p.pass)
	}
}

// Set applies a fault to all requests from now on. Nil ends it.
func (p *Proxy) Set(fault Fault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = fault
}

// Once applies a fault to the next request that matches.
func (p *Proxy) Once(matches func(*http.Request) bool, fault Fault) {
	p.Set(func(w http.ResponseWriter, r *http.Request, pass http.Handler) {
		if matches(r) {
			p.Set(nil)
			fault(w, r, pass)
		} else {
			pass.ServeHTTP(w, r)
		}
	})
}

// TakeRequests returns the methods of the requests since it was last called.
func (p *Proxy) TakeRequests() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	methods := strings.Join(p.requests, " ")
	p.requests = nil
	return methods
}

// Refuse answers with an error as both S3 and Azure do.
func Refuse(status int, code string) Fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("X-Ms-Error-Code", code)
		w.Header().Set("Content-Type", "application/xml")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, "<Error><Code>"+code+"</Code><Message>"+SecretKey+"</Message></Error>")
	}
}

// Drop breaks the connection.
func Drop(http.ResponseWriter, *http.Request, http.Handler) { panic(http.ErrAbortHandler) }

// Hang never answers.
func Hang(_ http.ResponseWriter, r *http.Request, _ http.Handler) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

// LoseReply lets the request take effect, calls then, and breaks the connection.
func LoseReply(then func()) Fault {
	return func(_ http.ResponseWriter, r *http.Request, pass http.Handler) {
		pass.ServeHTTP(httptest.NewRecorder(), r)
		then()
		panic(http.ErrAbortHandler)
	}
}

// SignAgain gives an S3 request that a fault has altered the signature that it now needs.
func SignAgain(r *http.Request) {
	if r.Header.Get("Authorization") == "" {
		return
	}
	r.Header.Del("Authorization")
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	// It fails only for credentials that cannot be had.
	_ = signer.SignHTTP(r.Context(), aws.Credentials{AccessKeyID: AccessKey, SecretAccessKey: SecretKey}, r, r.Header.Get("X-Amz-Content-Sha256"), "s3", "us-east-1", time.Now())
}

// NormalizeKeys makes an S3 store take all Unicode spellings of a key for one, as Cloudflare R2 does.
func NormalizeKeys(w http.ResponseWriter, r *http.Request, pass http.Handler) {
	if path := norm.NFC.String(r.URL.Path); path != r.URL.Path {
		r.URL.Path, r.URL.RawPath = path, ""
		SignAgain(r)
	}
	pass.ServeHTTP(w, r)
}

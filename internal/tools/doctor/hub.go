package doctor

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

const (
	requestTimeout = 20 * time.Second
	maxSkew        = 30 * time.Second
	// appOrigin stands for a web app. It is sent in a header, and never contacted.
	appOrigin = "https://app.example"
)

// Caller is who the checks write as. With no key, a new one is made.
type Caller struct {
	Key         *auth.PrivateKey
	Association string
}

// visit is one examination of a running hub.
type visit struct {
	Report
	ctx    context.Context
	url    string
	caller Caller
	hub    *client.Client
	// browser sends what a web app's fetch would.
	browser *http.Client
}

// Hub examines the hub at url as an app meets it. It writes one small file, and deletes it.
func Hub(ctx context.Context, url string, caller Caller, report Report) error {
	key := caller.Key
	if key == nil {
		var err error
		if key, err = auth.GenerateKey(); err != nil {
			return err
		}
	}
	hub, err := client.New(url, client.Options{Key: key, Association: caller.Association, StallTimeout: requestTimeout})
	if err != nil {
		return err
	}
	v := visit{report, ctx, strings.TrimRight(url, "/"), caller, hub, &http.Client{Timeout: requestTimeout}}
	info, err := hub.Info(ctx)
	if err != nil {
		fix := "Check the URL, that the hub is running, and any proxy before it."
		if errors.As(err, new(*tls.CertificateVerificationError)) {
			fix = "Give the hub a current certificate for this name, with its whole chain."
		}
		v.fail("hub", err.Error(), fix)
		return ctx.Err()
	}
	v.ok("hub", "%s answers, and names %s for reads", v.url, info.ReadURLPrefix)
	if strings.HasPrefix(v.url, "https:") && strings.HasPrefix(info.ReadURLPrefix, "http:") {
		v.fail("read URL", "the hub is on HTTPS and its files on HTTP, which browsers will not fetch", "Add the proxy to trustedProxies and have it send X-Forwarded-Proto, or set readURL.")
	}
	v.checkPreflight()
	v.checkFile()
	return ctx.Err()
}

func (v visit) fetch(method, url string, headers ...string) (*http.Response, string, error) {
	request, err := http.NewRequestWithContext(v.ctx, method, url, nil)
	if err != nil {
		return nil, "", err
	}
	request.Header.Set("Origin", appOrigin)
	for header := range slices.Chunk(headers, 2) {
		request.Header.Set(header[0], header[1])
	}
	reply, err := v.browser.Do(request)
	if err != nil {
		return nil, "", err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(io.LimitReader(reply.Body, 1<<20))
	return reply, string(body), err
}

// lacking returns those of wanted that a header's list does not hold.
func lacking(reply *http.Response, header string, wanted ...string) []string {
	listed := strings.Split(strings.ReplaceAll(strings.ToLower(strings.Join(reply.Header.Values(header), ",")), " ", ""), ",")
	return slices.DeleteFunc(wanted, func(item string) bool {
		// A wildcard never covers Authorization.
		return slices.Contains(listed, strings.ToLower(item)) || (slices.Contains(listed, "*") && item != "Authorization")
	})
}

// allowsOrigin wants one value: a proxy that adds its own to the hub's makes browsers refuse.
func allowsOrigin(reply *http.Response) bool {
	allowed := strings.Join(reply.Header.Values("Access-Control-Allow-Origin"), ",")
	return allowed == "*" || allowed == appOrigin
}

func (v visit) checkPreflight() {
	reply, _, err := v.fetch(http.MethodOptions, v.url+"/store/"+v.hub.Address()+"/x",
		"Access-Control-Request-Method", http.MethodDelete, "Access-Control-Request-Headers", "authorization,content-type,if-match,if-none-match")
	const fix = "Have the proxy pass OPTIONS requests and the hub's Access-Control-* headers unchanged."
	if err != nil {
		v.fail("CORS for writes", err.Error(), fix)
		return
	}
	missing := append(lacking(reply, "Access-Control-Allow-Methods", http.MethodDelete),
		lacking(reply, "Access-Control-Allow-Headers", "Authorization", "Content-Type", "If-Match", "If-None-Match")...)
	if !allowsOrigin(reply) {
		missing = append(missing, "other origins")
	}
	if reply.StatusCode >= http.StatusMultipleChoices || len(missing) > 0 {
		v.fail("CORS for writes", fmt.Sprintf("a preflight gets %d and does not allow: %s", reply.StatusCode, strings.Join(missing, ", ")), fix)
	} else {
		v.ok("CORS for writes", "a preflight allows what apps send")
	}
	v.checkClock(reply)
	if reply.TLS != nil {
		v.checkExpiry(reply.TLS.PeerCertificates[0].NotAfter)
	}
}

func (v visit) checkClock(reply *http.Response) {
	theirs, err := http.ParseTime(reply.Header.Get("Date"))
	switch skew := time.Since(theirs).Round(time.Second).Abs(); {
	case err != nil:
		v.warn("clock", "the reply has no Date header", "")
	case skew > maxSkew:
		v.fail("clock", fmt.Sprintf("the hub's clock and this machine's are %s apart", skew), "Run NTP on both. Token expiry, revocation and S3's signatures rely on the time.")
	default:
		v.ok("clock", "within %s of this machine's", maxSkew)
	}
}

func (v visit) checkFile() {
	name := ".stowhub-doctor-" + rand.Text()
	// Long and repetitive enough that a CDN which compresses will do so.
	first, second := strings.Repeat("first ", 400), strings.Repeat("second ", 400)
	stored, err := v.hub.Put(v.ctx, name, strings.NewReader(first), client.PutOptions{ContentType: "text/plain", IfAbsent: true})
	if err != nil {
		v.explainWrite(err)
		return
	}
	v.ok("write", "stored %s", stored.URL)
	defer func() {
		if err := v.hub.Delete(context.WithoutCancel(v.ctx), name); err != nil {
			v.fail("delete", err.Error(), "Let the proxy pass DELETE, and the store's credentials delete. Then remove "+stored.URL+".")
		}
	}()

	reply, body, err := v.fetch(http.MethodGet, stored.URL)
	if err == nil && body != first {
		err = fmt.Errorf("the public URL gives %s, and not the file", reply.Status)
	}
	if err != nil {
		v.fail("read", err.Error(), "readURL must be a prefix under which anyone can read the hub's files. Correct it, open the bucket to reads, or unset it to read through the hub.")
		return
	}
	v.ok("read", "the public URL serves the file")
	if !allowsOrigin(reply) || len(lacking(reply, "Access-Control-Expose-Headers", "ETag")) > 0 {
		v.fail("CORS for reads", "a web app may not read the file or its ETag", "Have the read host send Access-Control-Allow-Origin: * and Access-Control-Expose-Headers: ETag, once each.")
	} else {
		v.ok("CORS for reads", "any origin may read the file and its ETag")
	}
	if v.checkETag(name, second, reply.Header.Get("ETag"), stored.ETag) {
		v.checkFreshness(stored.URL, second)
	}
}

func (v visit) explainWrite(err error) {
	switch {
	case errors.Is(err, client.ErrDenied) && v.caller.Key == nil:
		v.warn("write", "the hub refuses a new key, so nothing was written or read: "+err.Error(), "Pass --key with a key that the hub admits.")
	case errors.Is(err, client.ErrDenied):
		v.fail("write", err.Error(), "Add "+v.hub.Address()+" to the whitelist, and have the proxy pass the Authorization header.")
	case errors.Is(err, client.ErrFull):
		v.fail("free space", err.Error(), "Delete files, or enlarge the disk.")
	default:
		v.fail("write", err.Error(), "The hub's log has the cause. 'stowhub doctor --config FILE' on its machine checks the store.")
	}
}

// checkETag updates the file as an app does, with the ETag that it read. It reports whether the
// file was updated in the end.
func (v visit) checkETag(name, content, read, written string) bool {
	update := func(etag string) error {
		_, err := v.hub.Put(v.ctx, name, strings.NewReader(content), client.PutOptions{ContentType: "text/plain", IfMatch: etag})
		return err
	}
	const fix = "Have the CDN or proxy pass the ETag unchanged; turning off its compression often does that. Apps get 412 without it."
	if read == "" {
		v.fail("ETag", "the read host strips the ETag", fix)
	} else if err := update(read); err != nil {
		v.fail("ETag", fmt.Sprintf("the write gave %s and the read %s, with which an update fails: %v", written, read, err), fix)
	} else {
		v.ok("ETag", "an update with the ETag of a read succeeds")
		return true
	}
	return update("") == nil
}

func (v visit) checkFreshness(url, want string) {
	reply, body, err := v.fetch(http.MethodGet, url)
	switch {
	case err != nil:
		v.fail("freshness", err.Error(), "")
	case body != want:
		v.fail("freshness", fmt.Sprintf("after an update the public URL serves the old copy (Cache-Control: %s)", reply.Header.Get("Cache-Control")),
			"Set cacheControl to no-cache, and have the CDN obey it.")
	default:
		v.ok("freshness", "an update shows at once")
	}
}

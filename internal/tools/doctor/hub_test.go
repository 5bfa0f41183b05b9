package doctor

import (
	"context"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestWhatACDNCanBreak(t *testing.T) {
	for name, test := range map[string]struct {
		meddle meddler
		want   verdicts
	}{
		"alters ETags": {func(_ *http.Request, w *httptest.ResponseRecorder) {
			w.Header().Set("Etag", `"abc-gzip"`)
		}, verdicts{"ETag": Failed, "revalidation": Warning}},
		"runs late": {func(_ *http.Request, w *httptest.ResponseRecorder) {
			w.Header().Set("Date", time.Now().Add(-time.Hour).UTC().Format(http.TimeFormat))
		}, verdicts{"clock": Failed}},
		"cuts replies short": {func(_ *http.Request, w *httptest.ResponseRecorder) {
			w.Body.Truncate(min(w.Body.Len(), 64<<10))
		}, verdicts{"large download": Failed}},
		"loses the answer to an upload": {func(r *http.Request, w *httptest.ResponseRecorder) {
			if r.ContentLength > 1<<20 {
				w.Code = http.StatusGatewayTimeout
			}
		}, verdicts{"largest upload": Failed}},
		"serves deleted files": {func(r *http.Request, w *httptest.ResponseRecorder) {
			if isOn(r, "/read/") && w.Code == http.StatusNotFound {
				*w = *httptest.NewRecorder()
				_, _ = w.WriteString(secondText)
			}
		}, verdicts{"delete": Failed, "missing files": Warning}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, 2)
			r.want(r.examine(r.behind(test.meddle), Caller{Key: r.key}), test.want, 0)
		})
	}
}

func TestTheHubsOwnRefusalIsNotBlamedOnAProxy(t *testing.T) {
	for name, test := range map[string]struct {
		status  int
		verdict Verdict
		fix     string
	}{
		"QuotaExceededError":       {http.StatusRequestEntityTooLarge, Warning, "bucket has room"},
		"InsufficientStorageError": {http.StatusInsufficientStorage, Warning, "enlarge the disk"},
		"PayloadTooLargeError":     {http.StatusRequestEntityTooLarge, Failed, "Lower maxFileUploadSize"},
	} {
		r := newRig(t, 2)
		found := r.examine(r.refusingLarge(test.status, `{"error": "`+name+`"}`), Caller{Key: r.key})
		r.want(found, verdicts{"largest upload": test.verdict}, 0)
		wantText(t, found["largest upload"].Fix, test.fix)
	}
}

func TestTheUploadIsBoundedAndSaysSo(t *testing.T) {
	for megabytes, want := range map[float64]struct {
		size int64
		text string
	}{0.5: {512 << 10, "all that"}, 5000: {maxUploadBytes, "the most that the doctor sends"}, 0: {usualUploadBytes, "no limit"}} {
		size, description := (&visit{info: client.HubInfo{MaxUploadMegabytes: megabytes}}).uploadSize()
		kit.Equal(t, size, want.size)
		wantText(t, description, want.text)
	}
}

func TestAPlainGaiaHubFailsNothing(t *testing.T) {
	r, routes := newRig(t, 2), regexp.MustCompile(`^/(hub_info|store|read|delete|list-files)\b`)
	url := r.serve(func(w http.ResponseWriter, req *http.Request) {
		if !routes.MatchString(req.URL.Path) {
			http.NotFound(w, req)
			return
		}
		req.Header.Del("Range")
		r.hub.ServeHTTP(w, req)
	})
	r.want(r.examine(url, Caller{Key: r.key}), verdicts{"change feed": OK, "ranges": Warning, "largest upload": OK}, 0)
}

func TestARateLimitIsWaitedOutOrOnlyWarnedOf(t *testing.T) {
	for retryAfter, verdict := range map[string]Verdict{"1": OK, "3600": Warning} {
		r := newRig(t, 2)
		var limited atomic.Bool
		url := r.behind(func(req *http.Request, w *httptest.ResponseRecorder) {
			if req.Header.Get("Range") != "" && !limited.Swap(true) {
				w.Code = http.StatusTooManyRequests
				w.Header().Set("Retry-After", retryAfter)
			}
		})
		r.want(r.examine(url, Caller{Key: r.key}), verdicts{"ranges": verdict}, 0)
	}
}

func TestAnInterruptLeavesNothingAndBlamesNothing(t *testing.T) {
	for _, last := range []string{"write", "names", "largest upload"} {
		r, found := newRig(t, 2), findings{}
		ctx, interrupt := context.WithCancel(t.Context())
		kit.WantError(t, Hub(ctx, r.url, Caller{Key: r.key}, func(f Finding) {
			if found[f.Check] = f; f.Check == last {
				interrupt()
			}
		}), context.Canceled)
		interrupt()
		r.want(found, verdicts{last: OK}, 0)
	}
}

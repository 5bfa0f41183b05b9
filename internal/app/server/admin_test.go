package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func TestTheAdminListenerNeedsItsKeyAndItsOwnOrigin(t *testing.T) {
	r := start(t, "")
	for _, request := range []string{"GET /v1/admin/config", "POST /v1/admin/config", "POST /v1/admin/reload", "GET /metrics", "GET /debug/pprof/", "GET /debug/pprof/heap"} {
		method, path, _ := strings.Cut(request, " ")
		for _, wrong := range []string{"", adminKey + "x", r.token(r.key)} {
			r.want(403, method+" "+r.adminURL()+path, wrong, "{}")
		}
		r.want(404, method+" "+r.url+path, adminKey, "{}")
		r.asAdmin(200, request, `{"pageSize": 100}`)
	}
	r.write(202, "page.html", "<p>")
	r.asAdmin(404, "GET /read/"+r.key.Address()+"/page.html", "")
	if origin := r.want(403, "OPTIONS "+r.adminURL()+"/v1/admin/config", "", "").header.Get("Access-Control-Allow-Origin"); origin != "" {
		t.Errorf("the admin listener allows the origin %s", origin)
	}
	if shown := r.asAdmin(200, "GET /v1/admin/config", ""); !strings.HasPrefix(shown, `{"config":{`) || strings.Contains(shown+r.logged.String(), adminKey) {
		t.Errorf("the key shows in %s or %s", shown, r.logged)
	}
}

func TestAReloadAppliesWhatItCanAndDropsNoRequest(t *testing.T) {
	r := start(t, "")
	stranger, token := newKey(t), r.token(r.key)
	var writers sync.WaitGroup
	var finished atomic.Bool
	for i := range 4 {
		writers.Go(func() {
			for !finished.Load() {
				r.want(202, r.route("POST /store", fmt.Sprint(i)), token, "x")
			}
		})
	}
	strangerWrites := "POST " + r.url + "/store/" + stranger.Address() + "/f"
	r.asAdmin(200, "POST /v1/admin/config", `{"whitelist": ["`+r.key.Address()+`"], "maxFileUploadSize": 0.001, "argsTransport": {"level": "info"}, "serverName": "new"}`)
	r.want(202, strangerWrites, r.token(stranger), "x")
	contains(t, r.asAdmin(200, "POST /v1/admin/reload", ""), `{"result":"OK","applied":["maxFileUploadSize","whitelist","argsTransport.level"],"needsRestart":["serverName"]}`)
	r.want(401, strangerWrites, r.token(stranger), "x")
	r.write(413, "large", strings.Repeat("x", 2000))
	kit.Until(func() bool { return strings.Contains(r.logged.String(), "status=413") })
	for range 10 {
		contains(t, r.asAdmin(200, "POST /v1/admin/reload", ""), `"applied":[],"needsRestart":["serverName"]`)
	}
	finished.Store(true)
	writers.Wait()

	contains(t, r.asAdmin(400, "POST /v1/admin/config", `{"whitelist": ["nobody"]}`), "not a Gaia address")
	contains(t, r.asAdmin(400, "POST /v1/admin/config", `{"whitelist": ""}`), "only null removes it")
	r.asAdmin(200, "POST /v1/admin/config", `{"admin": {"apiKeys": ["the-next-admin-key"]}}`)
	r.asAdmin(200, "POST /v1/admin/reload", "")
	r.asAdmin(403, "GET /metrics", "")
	for _, broken := range []string{"whitelist = [", "", "port = 0"} {
		kit.Check(t, os.WriteFile(r.file, []byte(broken), 0o600))
		r.want(400, "POST "+r.adminURL()+"/v1/admin/reload", "the-next-admin-key", "")
		r.want(401, strangerWrites, r.token(stranger), "x")
	}
}

func TestReplacingAKeyKeepsWhatTheFileSaysOfTheOthers(t *testing.T) {
	const removed, added = "a-key-that-is-removed", "a-key-that-is-added"
	r := start(t, fmt.Sprintf("admin.apiKeys = [%q, %q]", adminKey, removed))
	r.asAdmin(200, "POST /v1/admin/config", fmt.Sprintf(`{"admin": {"apiKeys": [%q, %q]}}`, adminKey, added))
	r.want(400, "POST "+r.adminURL()+"/v1/admin/key", removed, "")
	next := decode[struct{ Key string }](t, r.asAdmin(200, "POST /v1/admin/key", "")).Key
	r.want(200, "POST "+r.adminURL()+"/v1/admin/reload", next, "")
	for key, status := range map[string]int{adminKey: 403, removed: 403, added: 200, next: 200} {
		r.want(status, "GET "+r.adminURL()+"/metrics", key, "")
	}
}

func TestMetricsCountWithBoundedLabels(t *testing.T) {
	r := start(t, "")
	r.write(202, "a", "12345")
	r.write(202, "twin", "12345")
	r.want(200, r.route("GET /read", "a"), "", "")
	for i := range 3 {
		r.want(404, fmt.Sprint("GET ", r.url, "/odd-", i), "", "")
	}
	kit.Check(t, r.backend.Close())
	r.want(503, r.route("GET /read", "a"), "", "")
	text := r.asAdmin(200, "GET /metrics", "")
	contains(t, text,
		`stowhub_requests_total{front="http",operation="write",status="202"} 2`, `stowhub_requests_total{front="http",operation="other",status="404"} 3`,
		`stowhub_received_bytes_total{front="http",operation="write"} 10`, `stowhub_request_duration_seconds_count{front="http",operation="read"} 2`,
		`stowhub_backend_errors_total{kind="unavailable",operation="read"} 1`, `stowhub_backend_errors_total{kind="full",operation="write"} 0`)
	for line := range strings.Lines(text) {
		if (!strings.HasPrefix(line, "stowhub_") && !strings.HasPrefix(line, "#")) || strings.Contains(line, "odd-") || strings.Contains(line, r.key.Address()) {
			t.Errorf("the line %q", line)
		}
	}

	r = start(t, "")
	large := strings.Repeat("0123456789", 100_000)
	r.write(202, "a", large)
	r.write(202, "twin", large)
	r.want(206, r.route("GET /read", "a"), "", "", "Range", "bytes=0-99")
	contains(t, r.asAdmin(200, "GET /metrics", ""), "stowhub_logical_bytes 2e+06\n", "stowhub_files 2\n", "stowhub_stored_bytes ", `stowhub_sent_bytes_total{front="http",operation="read"} 100`+"\n")
}

func TestEachRequestHasAnIDThatTheLogShares(t *testing.T) {
	r := start(t, "argsTransport = {level = 'info', json = true}")
	token := r.token(r.key)
	id := r.want(403, r.route("POST /store", "a%0Ab?secret=hush"), token, "x").header.Get("X-Request-Id")
	kit.Until(func() bool { return strings.Contains(r.logged.String(), id) })
	var line struct {
		ID, Client, Method, Error string
		Status                    int
	}
	kit.Check(t, json.Unmarshal([]byte(r.logged.String()), &line))
	if id == "" || fmt.Sprint(line) != "{"+id+" 127.0.0.1 POST bad path: the name holds a control character 403}" || r.write(202, "f", "").header.Get("X-Request-Id") == id {
		t.Errorf("the id is %q, and the log has %s", id, r.logged)
	}
	if log := r.logged.String(); strings.Contains(log, "hush") || strings.Contains(log, token) {
		t.Errorf("a secret is in %s", log)
	}
}

func TestReadinessFollowsTheStore(t *testing.T) {
	proxy := testservers.NewProxy(t, testservers.S3(t))
	r := start(t, onS3(proxy.URL))
	for _, url := range []string{r.url, r.adminURL()} {
		for _, step := range []struct {
			fault  testservers.Fault
			status int
		}{{testservers.Refuse(403, "AccessDenied"), 503}, {nil, 200}} {
			proxy.Set(step.fault)
			kit.Until(func() bool { return r.send(http.MethodGet, url+"/readyz", "", "").status == step.status })
			r.want(200, "GET "+url+"/healthz", "", "")
		}
	}
}

func TestRateLimits(t *testing.T) {
	// So slow a rate that nothing refills during the test.
	r := start(t, "trustedProxies = ['127.0.0.1']\nrateLimit = {perAddress = 0.001, perIp = 0.002, burstSeconds = 2000}")
	write, read := r.route("POST /store", "f"), r.route("GET /read", "f")
	from := func(n int) []string { return []string{"X-Forwarded-For", fmt.Sprint("192.0.2.", n)} }
	for range 4 {
		r.want(401, write, "a-stranger", "x", from(1)...)
	}
	contains(t, r.want(429, read, "", "", from(1)...).body, "this IP address is over")
	r.want(200, "GET "+r.url+"/readyz", "", "", from(1)...)

	r.want(202, write, r.token(r.key), "x", from(2)...)
	r.want(202, write, r.token(r.key), "x", from(3)...)
	refused := r.want(429, write, r.token(r.key), "y", from(4)...)
	contains(t, refused.body, "TooManyRequestsError", "this address is over")
	if wait := refused.header.Get("Retry-After"); len(wait) < 3 || refused.header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("the headers are %v", refused.header)
	}
	contains(t, r.want(200, read, "", "", from(4)...).body, "x")
}

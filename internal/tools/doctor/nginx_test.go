package doctor

import (
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

const (
	roomy = "client_max_body_size 2m; "
	pass  = "location / { proxy_pass HUB; }"
)

func (r *rig) behindNginx(directives string) string {
	return testservers.Nginx(r.t, "proxy_set_header Host $http_host; "+strings.ReplaceAll(directives, "HUB", r.url))
}

func TestASoundHubPassesAloneAndBehindNginx(t *testing.T) {
	r := newRig(t, 2)
	direct, proxied := r.examine(r.url, Caller{Key: r.key}), r.examine(r.behindNginx(roomy+pass), Caller{Key: r.key})
	passed := verdicts{}
	for check := range strings.SplitSeq("hub,CORS for writes,clock,write,read,CORS for reads,read preflight,ranges,revalidation,ETag,freshness,"+
		"conditions,listing,delete,missing files,names,change feed,largest upload,large download", ",") {
		passed[check] = OK
	}
	r.want(direct, passed, 0)
	r.want(proxied, passed, 0)
}

func TestAStockNginxRefusesWhatTheHubPromises(t *testing.T) {
	r := newRig(t, 20)
	url := r.behindNginx(pass)
	for caller, write := range map[Caller]Verdict{{Key: r.key}: OK, {}: Warning} {
		found := r.examine(url, caller)
		r.want(found, verdicts{"write": write, "largest upload": Failed}, 0)
		wantText(t, found["largest upload"].Fix, "client_max_body_size 20m")
	}
}

func TestWhatNginxCanBreak(t *testing.T) {
	for name, test := range map[string]struct {
		directives string
		want       verdicts
	}{
		"has a cache":       {"proxy_cache cache;", verdicts{"freshness": OK, "ranges": Warning, "revalidation": Warning}},
		"caches files":      {"proxy_cache cache; proxy_ignore_headers Cache-Control; proxy_cache_valid 200 1h;", verdicts{"freshness": Failed}},
		"caches errors":     {"proxy_cache cache; proxy_ignore_headers Cache-Control; proxy_cache_valid 404 1h;", verdicts{"missing files": Failed}},
		"replaces errors":   {"proxy_intercept_errors on; error_page 404 /gone; location = /gone { return 404; }", verdicts{"missing files": Warning}},
		"buffers the feed":  {"proxy_ignore_headers X-Accel-Buffering;", verdicts{"change feed": Failed}},
		"decodes names":     {"location ~ ^/(store|read|delete)/ { proxy_pass HUB$uri; }", verdicts{"names": Failed}},
		"drops If-Match":    {`proxy_set_header If-Match "";`, verdicts{"conditions": Failed}},
		"drops If-None":     {`proxy_set_header If-None-Match "";`, verdicts{"conditions": Failed}},
		"drops Range":       {`proxy_set_header Range "";`, verdicts{"ranges": Warning}},
		"shifts Range":      {`proxy_set_header Range "bytes=0-";`, verdicts{"ranges": Failed, "large download": Failed}},
		"doubles CORS":      {"add_header Access-Control-Allow-Origin * always;", verdicts{"CORS for writes": Failed, "CORS for reads": Failed}},
		"hides headers":     {"proxy_hide_header Access-Control-Expose-Headers;", verdicts{"CORS for reads": Failed, "exposed headers": Warning}},
		"strips ETags":      {"proxy_hide_header ETag;", verdicts{"ETag": Failed}},
		"refuses OPTIONS":   {"if ($request_method = OPTIONS) { return 405; }", verdicts{"CORS for writes": Failed, "read preflight": Warning}},
		"allows fewer":      {`proxy_hide_header Access-Control-Allow-Headers; add_header Access-Control-Allow-Headers "Authorization,Content-Type,If-Match,If-None-Match,Range" always;`, verdicts{"read preflight": Warning}},
		"refuses a listing": {"location /list-files/ { return 403; }", verdicts{"CORS for writes": Failed, "listing": Failed, "names": OK}},
		"refuses reads":     {"location /read/ { return 403; }", verdicts{"read": Failed, "largest upload": OK}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, 2)
			r.want(r.examine(r.behindNginx(roomy+test.directives+pass), Caller{Key: r.key}), test.want, 0)
		})
	}
}

func TestNoMoreIsWrittenWhereNothingCanBeDeleted(t *testing.T) {
	r := newRig(t, 2)
	found := r.examine(r.behindNginx(roomy+"if ($request_method = DELETE) { return 405; }"+pass), Caller{Key: r.key})
	r.want(found, verdicts{"delete": Failed}, 1)
	wantText(t, found["delete"].Fix, ".stowhub-doctor-")
	kit.Equal(t, found["largest upload"], Finding{})
}

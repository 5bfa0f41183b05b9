package server

import (
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAReloadTurnsSitesOnAndOff(t *testing.T) {
	r := start(t, "")
	r.write(202, "site/index.html", "home")
	folder := r.route("GET /read", "site") + "/"
	r.want(404, folder, "", "")
	r.asAdmin(200, "POST /v1/admin/config", `{"indexDocument": "index.html"}`)
	contains(t, r.asAdmin(200, "POST /v1/admin/reload", ""), `"applied":["indexDocument"],"needsRestart":[]`)
	kit.Equal(t, r.want(200, folder, "", "").body, "home")
	r.asAdmin(200, "POST /v1/admin/config", `{"indexDocument": ""}`)
	r.asAdmin(200, "POST /v1/admin/reload", "")
	r.want(404, folder, "", "")
}

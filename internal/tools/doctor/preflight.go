package doctor

import (
	"fmt"
	"net/http"
	"strings"
)

// checkPreflights asks on each route, since a proxy may treat each in its own way.
func (v *visit) checkPreflights() {
	const (
		check = "CORS for writes"
		fix   = "Have the proxy pass OPTIONS requests and the hub's Access-Control-* headers unchanged, and add none of its own."
	)
	var reply response
	var faults []string
	for _, route := range []struct {
		method, path, file string
		headers            []string
	}{
		{http.MethodPost, "/store/", "/x", []string{"Authorization", "Content-Type", "If-Match", "If-None-Match"}},
		{http.MethodDelete, "/delete/", "/x", []string{"Authorization"}},
		{http.MethodPost, "/list-files/", "", []string{"Authorization", "Content-Type"}},
	} {
		var refused []string
		var err error
		if reply, refused, err = v.preflight(route.method, v.url+route.path+v.hub.Address()+route.file, route.headers...); err != nil {
			v.failOn(check, err, fix)
			return
		}
		if len(refused) > 0 {
			faults = append(faults, fmt.Sprintf("a preflight of %s gets %d and does not allow: %s", route.path, reply.StatusCode, strings.Join(refused, ", ")))
		}
	}
	if len(faults) > 0 {
		v.Fail(check, strings.Join(faults, "; "), fix)
	} else {
		v.Pass(check, "preflights allow what apps send")
	}
	v.checkClock(reply)
	if reply.TLS != nil {
		v.Expiry(reply.TLS.PeerCertificates[0].NotAfter)
	}
}

// checkReadPreflight only warns, since a plain read needs no preflight, and stacks.js can do without its header.
func (v *visit) checkReadPreflight(url string) {
	const (
		check = "read preflight"
		fix   = "Have the read host answer OPTIONS, and allow the headers If-None-Match, Range and X-Hiro-Product from any origin."
	)
	switch reply, refused, err := v.preflight(http.MethodGet, url, "If-None-Match", "Range", "X-Hiro-Product"); {
	case err != nil:
		v.warnOn(check, err, fix)
	case len(refused) > 0:
		v.Warn(check, fmt.Sprintf("it gets %d and does not allow: %s", reply.StatusCode, strings.Join(refused, ", ")), fix)
	default:
		v.Pass(check, "a web app may send If-None-Match, Range and stacks.js's X-Hiro-Product")
	}
}

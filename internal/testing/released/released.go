// Package released holds later versions to what the last release offered. Its lists are in
// testdata, one entry a line, beside the Go API that 'make api-check' reads.
//
// At a release, RECORD_RELEASE=true go test -run Released ./... writes the lists anew.
package released

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// Hold fails for each entry of a list that is no longer offered.
func Hold(t kit.T, list string, offered []string) {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "testdata", list+".txt")
	if os.Getenv("RECORD_RELEASE") == "true" {
		entries := slices.Compact(slices.Sorted(slices.Values(offered)))
		kit.Check(t, os.WriteFile(path, []byte(strings.Join(entries, "\n")+"\n"), 0o644))
	}
	text, err := os.ReadFile(path)
	kit.Check(t, err)
	for entry := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n") {
		if !slices.Contains(offered, entry) {
			t.Errorf("%q is among the released %s, and is gone", entry, list)
		}
	}
}

var parameter = regexp.MustCompile(`\{\w+\}`)

// HoldRoutes is Hold for a router. A parameter may change its name, which no client sees.
func HoldRoutes(t kit.T, list string, router chi.Routes) {
	t.Helper()
	var routes []string
	kit.Check(t, chi.Walk(router, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		routes = append(routes, method+" "+parameter.ReplaceAllString(route, "{}"))
		return nil
	}))
	Hold(t, list, routes)
}

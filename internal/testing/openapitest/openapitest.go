// Package openapitest compares a router with docs/reference/openapi.yaml.
package openapitest

import (
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	"go.yaml.in/yaml/v3"
)

type operation struct {
	Tags      []string
	Responses map[string]yaml.Node
}

// Match fails unless the router has exactly the operations that the file tags with listener.
func Match(t *testing.T, file, listener string, router chi.Routes) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	var spec struct {
		Paths map[string]map[string]yaml.Node
	}
	if err := yaml.Unmarshal(text, &spec); err != nil {
		t.Fatal(err)
	}
	var described, routed []string
	for path, item := range spec.Paths {
		for method, node := range item {
			var op operation
			if node.Decode(&op) == nil && slices.Contains(op.Tags, listener) && len(op.Responses) > 0 {
				described = append(described, strings.ToUpper(method)+" "+path)
			}
		}
	}
	err = chi.Walk(router, func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		// Every GET takes HEAD too, and a file's route without its name only gives an error.
		lacksName := !strings.HasSuffix(route, "*") && router.Find(chi.NewRouteContext(), method, route+"/name") == route+"/*"
		if method != http.MethodHead && !lacksName {
			routed = append(routed, method+" "+strings.Replace(route, "*", "{path}", 1))
		}
		return nil
	})
	slices.Sort(described)
	slices.Sort(routed)
	if err != nil || !slices.Equal(described, routed) {
		t.Errorf("%s describes\n%q\nand the router has\n%q (%v)", file, described, routed, err)
	}
}

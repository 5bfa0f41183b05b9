//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/base/stall"
	"github.com/stowhub/stowhub/internal/web"
)

// layers are servers that store nothing, each with one more of what a hub does for a request. The
// first is the most that net/http can give.
var layers = []string{"A bare net/http handler", "With stall timeouts", "With chi's dispatch", "With the request record", "With a file's headers"}

// serveLayer is this program run as one of the layers, until ctx ends.
func serveLayer(ctx context.Context, layer int, address string) error {
	server.TuneRuntime(ctx, os.Getenv)
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	handler := layerHandler(layer)
	if layer > 0 {
		return web.Serve(ctx, listener, nil, handler, stall.DefaultTimeout, slog.Default())
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	if err := http.Serve(listener, handler); ctx.Err() == nil {
		return err
	}
	return nil
}

func layerHandler(layer int) http.Handler {
	content, file := noise(small), web.Reply{Version: web.Version{ETag: strings.Repeat("e", 32), Modified: time.Now()}}
	file.Length = small
	var handler http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == mallocsPath:
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			fmt.Fprintln(w, mallocsName, stats.Mallocs)
		case r.Method != http.MethodGet:
			_, _ = io.Copy(io.Discard, r.Body)
		default:
			if layer >= 4 {
				file.Describe(w.Header())
			}
			_, _ = w.Write(content)
		}
	})
	if inner := handler; layer >= 3 {
		front := &web.Front{IDHeader: "X-Request-Id"}
		front.Configure(web.Settings{StallTimeout: stall.DefaultTimeout, Logger: slog.New(slog.DiscardHandler)})
		handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			front.Serve(w, r, "read", func(w *web.Exchange, r *http.Request) error {
				inner.ServeHTTP(w, r)
				return nil
			})
		})
	}
	if layer >= 2 {
		router := chi.NewRouter()
		router.Handle("/{route}/{address}/*", handler)
		router.Handle(mallocsPath, handler)
		handler = router
	}
	return handler
}

const mallocsPath, mallocsName = "/metrics", "stowhub_go_memstats_mallocs_total"

// counted is a running server whose costs can be read.
type counted struct {
	site
	pid        int
	metricsURL string
}

func (t *trial) startLayer(layer int, like site) (counted, error) {
	address, err := freeAddress()
	self, selfErr := os.Executable()
	if err := errors.Join(err, selfErr); err != nil {
		return counted{}, err
	}
	cmd := exec.Command(self, "-serve-layer", strconv.Itoa(layer), address)
	if err := t.start(cmd); err != nil {
		return counted{}, err
	}
	like.address = address
	return counted{like, cmd.Process.Pid, "http://" + address + mallocsPath}, awaitListener(address)
}

// costs are a process's so far. Its calls are the reads and writes, which are nearly all that it makes.
type costs struct{ allocations, calls, seconds float64 }

func (c counted) costs(ctx context.Context) (spent costs, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.metricsURL, nil)
	if err != nil {
		return spent, err
	}
	request.Header.Set("Authorization", "bearer "+adminKey)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return spent, err
	}
	defer response.Body.Close()
	metrics, err := io.ReadAll(response.Body)
	calls, callsErr := os.ReadFile(fmt.Sprintf("/proc/%d/io", c.pid))
	stat, statErr := os.ReadFile(fmt.Sprintf("/proc/%d/stat", c.pid))
	if err := errors.Join(err, callsErr, statErr); err != nil {
		return spent, err
	}
	sum := func(pattern string, text []byte) (total float64) {
		for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
			for _, digits := range match[1:] {
				n, _ := strconv.ParseFloat(string(digits), 64)
				total += n
			}
		}
		return total
	}
	const ticksPerSecond = 100
	return costs{sum(`(?m)^`+mallocsName+` (\S+)`, metrics), sum(`sysc[rw]: (\d+)`, calls), sum(`\) (?:\S+ ){11}(\d+) (\d+)`, stat) / ticksPerSecond}, nil
}

// bySubtraction tells what each layer adds to a request.
func bySubtraction(t *trial) error {
	h, err := t.startHub(defaults)
	if err == nil {
		err = t.fill(fewFiles, small, h.site)
	}
	if err != nil {
		return err
	}
	for layer, name := range append(layers, "The hub") {
		c := counted{h.site, h.cmd.Process.Pid, h.adminURL + mallocsPath}
		if layer < len(layers) {
			if c, err = t.startLayer(layer, h.site); err != nil {
				return err
			}
		}
		line := "| " + name
		for _, run := range []side{t.reading(c.site, smallClients, fewFiles), t.writing(c.site, smallClients, small)} {
			before, beforeErr := c.costs(t.ctx)
			s, runErr := run(0)
			after, afterErr := c.costs(t.ctx)
			if err := errors.Join(beforeErr, runErr, afterErr); err != nil {
				return err
			}
			each := float64(s.count)
			line += fmt.Sprintf(" | %.0f | %.1f | %.1f | %.1f", s.perSecond, (after.allocations-before.allocations)/each, (after.calls-before.calls)/each, (after.seconds-before.seconds)/each*1e6)
		}
		t.report.layers = append(t.report.layers, line+" |\n")
	}
	return nil
}

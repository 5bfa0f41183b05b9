// Package metrics counts what a hub does, for Prometheus. No label takes text from a request.
package metrics

import (
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one hub's set of figures.
type Metrics struct {
	gatherer prometheus.Gatherer
	registry prometheus.Registerer

	requests, received, sent *prometheus.CounterVec
	latency                  *prometheus.HistogramVec
	backendErrors            *prometheus.CounterVec
}

// New returns a set in which every name starts with stowhub_.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	m := &Metrics{gatherer: registry, registry: prometheus.WrapRegistererWithPrefix("stowhub_", registry)}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return promauto.With(m.registry).NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	m.requests = counter("requests_total", "Finished requests. A LiNa status is that protocol's number.", "front", "operation", "status")
	m.received = counter("received_bytes_total", "Bytes of request bodies.", "front", "operation")
	m.sent = counter("sent_bytes_total", "Bytes of reply bodies.", "front", "operation")
	m.backendErrors = counter("backend_errors_total", "Calls that the store failed.", "operation", "kind")
	m.latency = promauto.With(m.registry).NewHistogramVec(prometheus.HistogramOpts{
		Name: "request_duration_seconds", Help: "Time from a request's header to the end of its reply.", Buckets: prometheus.ExponentialBuckets(0.00025, 4, 10),
	}, []string{"front", "operation"})
	return m
}

// Handler serves the figures.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.gatherer, promhttp.HandlerOpts{})
}

// series holds the counters of one kind of request. Finding them by their labels costs more than
// counting does.
type series struct {
	requests, received, sent prometheus.Counter
	latency                  prometheus.Observer
}

// Front returns what a front calls for each finished request.
func (m *Metrics) Front(front string) func(operation string, status int, took time.Duration, received, sent int64) {
	type kind struct {
		operation string
		status    int
	}
	var known sync.Map
	return func(operation string, status int, took time.Duration, received, sent int64) {
		found, ok := known.Load(kind{operation, status})
		if !ok {
			found, _ = known.LoadOrStore(kind{operation, status}, &series{
				m.requests.WithLabelValues(front, operation, strconv.Itoa(status)),
				m.received.WithLabelValues(front, operation), m.sent.WithLabelValues(front, operation), m.latency.WithLabelValues(front, operation),
			})
		}
		s := found.(*series)
		s.requests.Inc()
		s.received.Add(float64(received))
		s.sent.Add(float64(sent))
		s.latency.Observe(took.Seconds())
	}
}

// Gauge adds a figure that is read at each scrape.
func (m *Metrics) Gauge(name, help string, read func() float64) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, read)
}

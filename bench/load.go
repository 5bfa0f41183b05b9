//go:build linux

package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

// sample is the outcome of one timed run.
type sample struct {
	perSecond   float64
	median, p99 time.Duration
	count       int
	// generatorCores is the processor time that this program used, as a share of one core.
	generatorCores float64
}

// worker does the nth operation of a run. Each goroutine has its own.
type worker func(n int64) error

// limit ends a run after a time or a count, whichever is set and comes first.
type limit struct {
	duration time.Duration
	count    int64
}

// measure keeps every worker busy until the limit. One failed operation fails the run.
func measure(ctx context.Context, workers []worker, until limit) (sample, error) {
	var next atomic.Int64
	latencies := make([][]time.Duration, len(workers))
	group, ctx := errgroup.WithContext(ctx)
	start, startCPU := time.Now(), ownCPUTime()
	for i, work := range workers {
		group.Go(func() error {
			for before := time.Now(); ctx.Err() == nil; {
				n := next.Add(1) - 1
				if (until.count > 0 && n >= until.count) || (until.duration > 0 && before.Sub(start) > until.duration) {
					return nil
				}
				if err := work(n); err != nil {
					return err
				}
				after := time.Now()
				latencies[i], before = append(latencies[i], after.Sub(before)), after
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return sample{}, err
	}
	elapsed, used := time.Since(start).Seconds(), (ownCPUTime() - startCPU).Seconds()
	all := slices.Concat(latencies...)
	slices.Sort(all)
	return sample{float64(len(all)) / elapsed, all[len(all)/2], all[len(all)*99/100], len(all), used / elapsed}, nil
}

func ownCPUTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // cannot fail for this process
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// requester sends the nth request of a run. Each connection has its own.
type requester func(w io.Writer, n int64) error

// load runs requests over kept-alive connections. It speaks just enough HTTP, since net/http's
// client would cost more than the servers do.
func load(ctx context.Context, address string, connections int, until limit, newRequester func() requester) (sample, error) {
	return loadWith(ctx, address, connections, until, skipReply, newRequester)
}

// loadWith is load for any protocol.
func loadWith(ctx context.Context, address string, connections int, until limit, skipReply func(*bufio.Reader) error, newRequester func() requester) (sample, error) {
	// On one thread, like wrk, the generator takes the least from the server.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var workers []worker
	for range connections {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return sample{}, err
		}
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
		send, replies := newRequester(), bufio.NewReaderSize(conn, min(256<<10, (8<<20)/connections))
		workers = append(workers, func(n int64) error {
			if err := send(conn, n); err != nil {
				return err
			}
			return skipReply(replies)
		})
	}
	return measure(ctx, workers, until)
}

// skipReply reads one reply, which must be a success.
func skipReply(r *bufio.Reader) error {
	line, err := r.ReadSlice('\n')
	if err != nil {
		return err
	}
	if !bytes.HasPrefix(line, []byte("HTTP/1.1 2")) {
		return fmt.Errorf("the server answered %q", line)
	}
	length := 0
	for len(line) > len("\r\n") {
		if line, err = r.ReadSlice('\n'); err != nil {
			return err
		}
		if digits, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			if length, err = strconv.Atoi(string(bytes.TrimSpace(digits))); err != nil {
				return err
			}
		}
	}
	_, err = r.Discard(length)
	return err
}

package server

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// spareThreads is how many threads may sit in a sync without leaving a core idle.
	spareThreads = 2
	// memoryGoal leaves room for the program's own pages within 256 MB.
	memoryGoal = 180 << 20
)

// TuneRuntime fits Go's runtime to a hub until ctx ends, where the operator has not set it.
func TuneRuntime(ctx context.Context, getenv func(string) string) {
	// A thread in a disk call keeps its share of the cores for a while, which on a small machine
	// is much of them.
	if getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareThreads)
	}
	if getenv("GOMEMLIMIT") == "" && getenv("GOGC") == "" {
		go followLiveMemory(ctx)
	}
}

// followLiveMemory keeps the collector from doubling a large heap. A fixed limit would have it
// run without pause under a load that really needs more.
func followLiveMemory(ctx context.Context) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	for tick := time.Tick(time.Second); ctx.Err() == nil; <-tick {
		metrics.Read(samples)
		live := int64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
		debug.SetMemoryLimit(max(memoryGoal, live*4/3))
	}
}

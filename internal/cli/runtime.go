package cli

import "runtime"

// spareThreads is how many threads may sit in a sync without leaving a core idle.
const spareThreads = 2

// tuneRuntime fits Go's scheduler to a hub, unless the operator has set it. A thread in a disk
// call keeps its share of the cores for a while, which on a small machine is much of them.
func tuneRuntime(getenv func(string) string) {
	if getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareThreads)
	}
}

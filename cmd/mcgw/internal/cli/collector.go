package cli

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// leastHeadroom is how much a gateway may allocate between two collections, however small its heap.
// By default a busy one with few users would collect ten times a second, and delay joins each time.
const leastHeadroom = 96 << 20

// paceCollector lets the heap grow by its live size as usual, but by no less than leastHeadroom.
// It does nothing if the operator has set GOGC.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(gcPercent(live[0].Value.Uint64()))
	// The next collection finds this unreachable.
	runtime.AddCleanup(new(*int), func(struct{}) { paceCollector() }, struct{}{})
}

func gcPercent(live uint64) int {
	const leastHeap = 4 << 20 // Go takes any smaller heap for one of this size.
	return int(max(100, 100*leastHeadroom/max(live, leastHeap)))
}

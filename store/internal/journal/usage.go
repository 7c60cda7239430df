package journal

const (
	// defaultFloor keeps a small state from being compacted all the time.
	defaultFloor = 8 << 20
	// recordCost is what a record costs to store and to replay beyond its entries, in bytes.
	recordCost = 512
	// largeValue is the size from which a value is accounted for by its key rather than by an average.
	largeValue = 4 << 10
)

// usage decides when a compaction is worth its cost.
//
// The backlog is the size of the log plus twice what the log has freed. Without the second term, deleting
// most of the state, which makes a short log, would leave a large snapshot in place.
type usage struct {
	floor    uint64
	snapshot uint64
	backlog  uint64

	large                  map[string]int
	smallBytes, smallCount uint64
}

func newUsage(floor uint64) *usage { return &usage{floor: floor, large: map[string]int{}} }

func (u *usage) due() bool { return u.backlog > max(u.snapshot, u.floor) }

// observe accounts for one record.
func (u *usage) observe(entries []Entry) {
	u.backlog += recordCost
	for _, e := range entries {
		size := uint64(len(e.Key) + len(e.Value))
		u.backlog += size
		if old, ok := u.large[string(e.Key)]; ok {
			delete(u.large, string(e.Key))
			u.backlog += 2 * uint64(max(old-len(e.Value), 0))
		} else if len(e.Value) == 0 {
			u.backlog += 2 * u.smallBytes / max(u.smallCount, 1)
		}
		if len(e.Value) >= largeValue {
			u.large[string(e.Key)] = len(e.Value)
		} else if len(e.Value) > 0 {
			u.smallBytes += size
			u.smallCount++
		}
	}
}

func (u *usage) observing(apply func([]Entry) error) func([]Entry) error {
	return func(entries []Entry) error {
		u.observe(entries)
		return apply(entries)
	}
}

// folded records that so much of the backlog has become the snapshot s.
func (u *usage) folded(backlog uint64, s snapshot) {
	u.backlog -= backlog
	u.snapshot = s.size
}

package history

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"mcgw.example/mcgw/store"
)

// pruneBudget is how long one attempt goes on deleting, so that notes do not pile up behind it.
const pruneBudget = time.Second

// prune deletes the records that are older than history.retention, and then the
// oldest until the rest fits history.max_megabytes.
func (h *History) prune(ctx context.Context, db *database) error {
	limits := h.terms().Config().History
	most := cmp.Or(int64(limits.MaxMegabytes)<<20, math.MaxInt64)
	var expired store.Instant
	if limits.Retention > 0 {
		expired = store.At(time.Now()).Add(-limits.Retention)
	}
	deleted := false
	for began, more := time.Now(), true; ; {
		size, gaps, err := db.measure(ctx)
		if err != nil {
			return err
		}
		h.mu.Lock()
		db.size, db.gaps = size, gaps
		h.mu.Unlock()
		if !more || time.Since(began) > pruneBudget {
			break
		}
		if err := db.transact(ctx, func(s *statements) { more = h.pruneReleased(s, expired, size > most) }); err != nil {
			return err
		}
		// The whole state would be written anew, so there must be more to gain than that.
		if deleted = deleted || more; !more && size > max(most, 2*db.least) {
			h.pruneLive()
		}
	}
	if !deleted {
		return nil
	}
	return db.transact(ctx, func(s *statements) { s.tidy(expired) })
}

// pruneReleased deletes the oldest released session if it has to go, and reports whether it has.
func (h *History) pruneReleased(s *statements, expired store.Instant, tooLarge bool) bool {
	var record int64
	var released store.Instant
	if !s.row([]any{&record, &released}, `SELECT n, released FROM records WHERE released IS NOT NULL ORDER BY released LIMIT 1`) ||
		released >= expired && !tooLarge {
		return false
	}
	s.exec(`UPDATE progress SET whole = max(whole,
		coalesce((SELECT max(last) FROM blocks WHERE record = ? AND era = progress.era), 0))`, record)
	s.exec(`DELETE FROM records WHERE n = ?`, record)
	if released >= expired {
		h.loseToSize("the sessions that were released by " + released.Time().UTC().Format(time.DateTime) + " UTC")
	}
	return true
}

// pruneLive is for live sessions that are too large by themselves. It has their
// record begin again from the whole state.
func (h *History) pruneLive() {
	h.loseToSize("the past of the live sessions")
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.latest != nil && !slices.ContainsFunc(h.waiting, func(b *batch) bool { return b.erases }) {
		h.rebase("the history had reached history.max_megabytes").erases = true
	}
}

func (h *History) loseToSize(what string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lose(fmt.Sprintf("the history has reached history.max_megabytes, and has deleted %s to make room", what))
}

// tidy deletes what no record needs any more, and gives the room back to the file system.
func (s *statements) tidy(expired store.Instant) {
	const before = ` WHERE ended < min(?, (SELECT coalesce(min(at), 1 << 62) FROM states))`
	s.exec(`DELETE FROM downtimes`+before, expired)
	s.exec(`DELETE FROM holes`+before, expired)
	for range s.rows(nil, `PRAGMA incremental_vacuum`) { // Each step frees a page.
	}
}

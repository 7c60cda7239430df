package history

import (
	"context"
	"fmt"
	"time"

	"mcgw.example/mcgw/store"
)

// pruneBudget is how long one attempt goes on deleting, so that notes do not pile up behind it.
const pruneBudget = time.Second

// prune deletes the records that are older than history.retention, and then the
// oldest until the rest fits history.max_megabytes.
func (h *History) prune(ctx context.Context, db *database) error {
	limits := h.terms().Config().History
	var expired store.Instant
	if limits.Retention > 0 {
		expired = store.At(time.Now()).Add(-limits.Retention)
	}
	deleted := false
	for began := time.Now(); time.Since(began) < pruneBudget; deleted = true {
		size, gaps, err := db.measure(ctx)
		if err != nil {
			return err
		}
		h.mu.Lock()
		db.size, db.gaps = size, gaps
		h.mu.Unlock()
		found := false
		if err := db.transact(ctx, func(s *statements) {
			found = h.pruneOne(s, expired, limits.MaxMegabytes > 0 && size > int64(limits.MaxMegabytes)<<20)
		}); err != nil {
			return err
		}
		if !found {
			break
		}
	}
	if !deleted {
		return nil
	}
	return db.transact(ctx, func(s *statements) { s.tidy(expired) })
}

// pruneOne deletes the oldest thing that has to go, and reports whether there was one.
func (h *History) pruneOne(s *statements, expired store.Instant, tooLarge bool) bool {
	var record int64
	var released store.Instant
	some := s.row([]any{&record, &released}, `SELECT n, released FROM records WHERE released IS NOT NULL ORDER BY released LIMIT 1`)
	switch {
	case some && (released < expired || tooLarge):
		s.exec(`UPDATE progress SET whole = max(whole,
			coalesce((SELECT max(last) FROM blocks WHERE record = ? AND era = progress.era), 0))`, record)
		s.exec(`DELETE FROM records WHERE n = ?`, record)
		s.exec(`DELETE FROM areas WHERE digest NOT IN (SELECT digest FROM version_areas)`)
		if released >= expired {
			h.loseToSize("the records of sessions released until " + released.Time().UTC().Format(time.DateTime) + " UTC")
		}
		return true
	case tooLarge:
		return h.pruneLive(s)
	}
	return false
}

// pruneLive deletes the older half of the blocks, when live sessions alone are too
// large. Users whose spells went with them are on record again with the whole state.
func (h *History) pruneLive(s *statements) bool {
	var until store.Instant
	if !s.row([]any{&until}, `SELECT at FROM blocks WHERE n <= (SELECT (min(n) + max(n)) / 2 FROM blocks)
		AND n < (SELECT coalesce(max(n), 0) FROM blocks WHERE NOT everybody) ORDER BY n DESC LIMIT 1`) {
		return false // What is left is the whole state, and would only be written again.
	}
	s.exec(`DELETE FROM blocks WHERE at <= ?`, until)
	h.loseToSize("the first part of the live sessions")
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.latest != nil {
		h.rebase("the history had reached history.max_megabytes").sinceEver = true
	}
	return true
}

func (h *History) loseToSize(what string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lose(fmt.Sprintf("the history has reached history.max_megabytes, and has deleted %s before their time", what))
}

// tidy deletes what no record needs any more, and gives the room back to the file system.
func (s *statements) tidy(expired store.Instant) {
	const before = ` WHERE ended < min(?, (SELECT coalesce(min(at), 1 << 62) FROM states))`
	s.exec(`DELETE FROM downtimes`+before, expired)
	s.exec(`DELETE FROM holes`+before, expired)
	for range s.rows(nil, `PRAGMA incremental_vacuum`) { //nolint:revive // Each step frees a page.
	}
}

package directory

import "time"

// Excuse says that the MC server was away from the given time until now, though
// it held its stream. That time then makes no position older.
func (d *Directory) Excuse(since time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now := d.now()
	silence := d.feed.silence(d.feed.time(now))
	if !d.feed.attached || silence >= d.rules.maxAge {
		return // The clock has stopped by itself.
	}
	away := min(now.Sub(since), silence)
	d.feed.addOutage(outage{now.Add(-away).UnixNano(), now.UnixNano()})
	d.feed.heard.feed += feedTime(away)
}

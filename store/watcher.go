package store

import (
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
)

// Watcher gathers the sessions that commits change. It holds each at most
// once, so a slow reader costs bounded memory and holds up nobody.
type Watcher struct {
	store *Store
	wants func(*write) bool
	ready chan struct{}

	// Guarded by the store's mutex.
	changed map[mcid.Session]struct{}
	taken   int
}

// Watch returns a watcher of every change to any session. At first, every
// session counts as changed.
func (s *Store) Watch() *Watcher {
	// A change to either of these changes the session's summary as well.
	return s.watch(func(w *write) bool { return w.key.table != participants && w.key.table != events })
}

// WatchDeterminations is like Watch, for changes to determinations alone.
func (s *Store) WatchDeterminations() *Watcher {
	return s.watch(func(w *write) bool { return w.key.table == determinations })
}

// WatchDue is like Watch, for new work and for timers that are set.
func (s *Store) WatchDue() *Watcher {
	return s.watch(func(w *write) bool {
		switch r := w.row.(type) {
		case *Participant:
			return r.Due != 0
		case *Session, *Work:
			return true
		}
		return false
	})
}

func (s *Store) watch(wants func(*write) bool) *Watcher {
	w := &Watcher{store: s, wants: wants, ready: make(chan struct{}, 1)}
	s.mu.Lock()
	s.watchers = append(s.watchers, w)
	s.mu.Unlock()
	w.Rewind()
	return w
}

// Rewind makes every session count as changed.
func (w *Watcher) Rewind() {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	for session := range w.store.View().Sessions() {
		w.mark(session.ID)
	}
}

// Ready receives when there may be something to take.
func (w *Watcher) Ready() <-chan struct{} { return w.ready }

// Take returns the sessions that changed since the last call, and a view that
// shows those changes. They count as pending until Done.
func (w *Watcher) Take() (*View, []mcid.Session) {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	changed := make([]mcid.Session, 0, len(w.changed))
	for id := range w.changed {
		changed = append(changed, id)
	}
	if w.taken += len(changed); len(changed) > 1024 {
		w.changed = nil // Clearing a map costs as much as it once held.
	}
	clear(w.changed)
	return w.store.View(), changed
}

// Done says that all that was taken has been dealt with.
func (w *Watcher) Done() {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	w.taken = 0
}

// Pending returns how many changed sessions have not been dealt with.
func (w *Watcher) Pending() int {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	return len(w.changed) + w.taken
}

// Close stops the watcher.
func (w *Watcher) Close() {
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	w.store.watchers = slices.DeleteFunc(w.store.watchers, func(other *Watcher) bool { return other == w })
}

func (w *Watcher) mark(id mcid.Session) {
	if w.changed == nil {
		w.changed = map[mcid.Session]struct{}{}
	}
	w.changed[id] = struct{}{}
	wake.Up(w.ready)
}

// publish makes a view the current one, and tells the watchers what changed.
func (s *Store) publish(v *View, writes []*write) {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.view.Swap(v).next)
	for _, write := range writes {
		for _, w := range s.watchers {
			if write.key.session != "" && w.wants(write) {
				w.mark(write.key.session)
			}
		}
	}
}

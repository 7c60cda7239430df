package adhoc

import (
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// schedule does a task for each of some users: for the first piece of them now,
// unless other work comes first, and for the rest as stored pieces of work. So a
// large fan-out is decided at once, and an emergency can get between its pieces.
func (s *session) schedule(w store.Work, users []mcid.ID) {
	if len(users) > 0 && !s.busy() {
		n := min(len(users), piece)
		w.Users, users = users[:n], users[n:]
		s.perform(&w)
	}
	for some := range slices.Chunk(users, piece) {
		w.Session, w.Order, w.Users = s.id, s.NewStamp(), slices.Clone(some) // The whole list may be far longer.
		s.PutWork(w)
	}
}

func (s *session) perform(w *store.Work) {
	noted := len(s.events)
	for _, user := range w.Users {
		p := s.participant(user)
		switch w.Task {
		case store.TaskMatch, store.TaskUnmatch:
			s.takeVerdict(p, w.Task == store.TaskMatch, w.NewCriteria)
		case store.TaskRelease:
			s.role.releaseUser(p)
		case store.TaskScreen:
			p.Answer.Viewer = s.isViewer(&p)
			s.role.put(p)
		case store.TaskRetry:
			if worthRetrying(&p) {
				p.Withheld = 0
				s.role.put(p)
			}
		}
	}
	if w.NewCriteria && s.Reader().CriteriaVersion(s.id) > 1 {
		for i := noted; i < len(s.events); i++ {
			s.events[i].eventType = s.events[i].answeringChange()
		}
	}
}

// catchUp does all of the session's work. It comes before a change that must
// not overtake verdicts that were taken before it.
func (s *session) catchUp() {
	if !s.busy() {
		return
	}
	for w := range s.Work(s.id) {
		s.DeleteWork(w)
		s.perform(w)
	}
}

// Continue does a session's next piece of work.
func (t Tx) Continue(id mcid.Session) {
	for w := range t.Work(id) {
		s := t.open(t.Session(id))
		s.DeleteWork(w)
		s.perform(w)
		s.finish()
		return
	}
}

package adhoc

import (
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// schedule does a task for each of some users: now, as far as this
// command's budget goes, and the rest as stored pieces of work. So a large
// fan-out is decided at once, and an emergency can get between its pieces.
func (s *session) schedule(w store.Work, users []mcid.ID) {
	if len(users) > 0 && !s.busy() {
		n := min(len(users), max(s.budget, 0))
		w.Users, users = users[:n], users[n:]
		s.perform(&w)
	}
	for w.Users = range slices.Chunk(users, piece) {
		w.Session, w.Order = s.id, s.NewStamp()
		s.PutWork(w)
	}
}

func (s *session) perform(w *store.Work) {
	s.budget -= len(w.Users)
	s.answersChange = w.NewCriteria && s.reader().CriteriaVersion(s.id) > 1
	for _, user := range w.Users {
		p := s.participant(user)
		switch w.Task {
		case store.TaskMatch, store.TaskUnmatch:
			s.takeVerdict(p, w.Task == store.TaskMatch, w.NewCriteria)
		case store.TaskRelease:
			s.releaseUser(p)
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

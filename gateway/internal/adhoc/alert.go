package adhoc

import (
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// An ad hoc emergency alert (TS 23.280 10.10.3) is a session without media,
// raised through Start. A session that is started with its group ID takes the
// alert's members for its matches, and so needs no criteria of its own.

func (s *session) mayFollow(alert *store.Session) error {
	switch service := alert.Description.Message.GetService(); {
	case alert.Primary != s.Self:
		return s.refuse(refusal.CannotDetermineParticipants,
			"only %s knows the members of its alert; start the session there", alert.Primary)
	case service != s.service():
		return invalid("the alert is on %s, so the session must be too", Word(service))
	}
	for other := range s.Group(mcid.ID(s.description().GetGroupId())) {
		if other.ID != alert.ID {
			return invalid("session %s already has this alert's group ID", other.ID)
		}
	}
	return nil
}

func (s *session) follow(alert *store.Session) {
	var members []mcid.ID
	for p := range s.Participants(alert.ID, "") {
		if Rule(alert, p).Belongs {
			members = append(members, p.User)
		}
	}
	s.edit().Alert = alert.ID
	s.setFollower(alert.ID, s.id)
	s.schedule(store.Work{Task: store.TaskMatch}, members)
}

// informFollower passes changes to an alert's members on to its session. Even
// with none, the session may have been waiting for the alert's last answer.
func (s *session) informFollower() {
	if s.row.Follower == "" {
		return
	}
	if s.edited {
		s.PutSession(*s.row) // The follower looks at it.
	}
	follower := s.open(s.Session(s.row.Follower))
	follower.scheduleVerdicts("", s.followed.split(), false)
	follower.finish()
	if follower.released() {
		s.edit().Follower = ""
	}
}

// unfollow parts an alert and its session. The session keeps those it has.
func (s *session) unfollow() {
	if s.row.Alert != "" {
		s.setFollower(s.row.Alert, "")
		s.edit().Alert = ""
	}
	if s.row.Follower != "" {
		follower := *s.Session(s.row.Follower)
		follower.Alert = ""
		s.PutSession(follower)
		s.edit().Follower = ""
	}
}

func (s *session) setFollower(alert, follower mcid.Session) {
	row := *s.Session(alert)
	row.Follower = follower
	s.PutSession(row)
}

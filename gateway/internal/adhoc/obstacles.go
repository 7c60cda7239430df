package adhoc

import (
	"cmp"
	"fmt"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Obstacle returns what keeps a user from being where the session wants the
// user, or nil if nothing does.
func (r Reader) Obstacle(session *store.Session, p *store.Participant) *adhocv1.ObstructedUser {
	obstacle := r.obstacle(session, p)
	if obstacle == 0 {
		return nil
	}
	return &adhocv1.ObstructedUser{User: string(p.User), Obstacle: obstacle, Detail: r.explain(session, p, obstacle)}
}

// Cause says in words why a user is withheld.
func (r Reader) Cause(session *store.Session, p *store.Participant) string {
	return r.explain(session, p, p.Withheld)
}

func (r Reader) obstacle(session *store.Session, p *store.Participant) adhocv1.Obstacle {
	choice := p.OptOut
	if session.Primary != r.Self {
		choice = choiceOf(p.Answer.Outcome)
	}
	switch state := StateOf(p); {
	case state == stateWaiting:
		return r.crowding(p)
	case state == stateLeaving && p.Invitation != nil && p.Invitation.Obstacle != 0: // The leg has failed, and is being tidied away.
		return p.Invitation.Obstacle
	case state == stateAsked, state == stateLeaving:
		return r.delay(p)
	case state == stateSilent:
		return adhocv1.Obstacle_OBSTACLE_SILENT
	case p.Withheld != 0:
		return p.Withheld
	case choice == adhocv1.Reason_REASON_DECLINED:
		return adhocv1.Obstacle_OBSTACLE_DECLINED
	case choice == adhocv1.Reason_REASON_LEFT:
		return adhocv1.Obstacle_OBSTACLE_LEFT
	case p.Invitation != nil && p.Invitation.Obstacle != 0:
		return p.Invitation.Obstacle
	case session.Primary == r.Self && session.Description.Message.GetServerDecides() && state == stateOut && announced(p):
		return notInvited
	}
	return 0
}

// crowding returns the limit under which a user waits.
func (r Reader) crowding(p *store.Participant) adhocv1.Obstacle {
	if p.Withheld == systemFull || r.capped(p.Session, p.System) {
		return systemFull
	}
	return sessionFull
}

// delay returns why a request has no answer yet.
func (r Reader) delay(p *store.Participant) adhocv1.Obstacle {
	switch leg := r.Leg(p.Session, p.System); {
	case p.System == r.Self && r.Links.Down(r.Self):
		return serverDetached
	case r.Links.Down(p.System):
		return linkDown
	case leg != nil && leg.Deferred.Message != nil && leg.Requests < p.Changed.Request:
		return systemBusy
	}
	return underWay
}

// obstacleWords put each obstacle in words. %s stands for the user's system.
var obstacleWords = map[adhocv1.Obstacle]string{
	noRight:           "the user lacks the right to participate in system %s",
	removedAtHome:     "system %s has taken its user out",
	systemRefuses:     "system %s does not accept the session",
	noAgreement:       "no agreement shares this service with system %s",
	barredByServer:    "the MC server of system %s barred the user",
	barredUnexplained: "system %s barred the user, and gave no cause",
	systemFull:        "system %s lets no more of its users into the session",
	linkDown:          "the link to system %s is down",
	systemBusy:        "system %s is at a limit, and the request is being repeated",
	serverDetached:    "the MC server of system %s is not attached",
	lacksCapability:   "the gateway of system %s is too old to pass on this leg's own offer or bodies",
	underWay:          "no answer has come from system %s yet",
}

func (r Reader) explain(session *store.Session, p *store.Participant, obstacle adhocv1.Obstacle) string {
	var refused *adhocv1.Refusal
	if leg := r.Leg(session.ID, p.System); leg != nil {
		refused = cmp.Or(leg.Deferred.Message, leg.Result.Message.GetRefusal())
	}
	words, said := Explain(obstacle, p.System, refused), p.Answer.Cause.Message
	if obstacle == adhocv1.Obstacle_OBSTACLE_SILENT && session.Description.Message.GetServerDecides() {
		words = "the user did not answer" // Whether the user is asked again is up to the server.
	}
	if i := p.Invitation; i != nil && i.End != 0 {
		said = i.Cause.Message
	}
	return withCause(words, said)
}

// withCause adds to words what an MC server said, if it said anything.
func withCause(words string, c *adhocv1.Cause) string {
	var said []string
	if c.GetStatus() != 0 {
		said = append(said, fmt.Sprint("SIP ", c.GetStatus()))
	}
	if c.GetWarning() != 0 {
		said = append(said, fmt.Sprint("warning ", c.GetWarning()))
	}
	if c.GetText() != "" {
		said = append(said, c.GetText())
	}
	if len(said) == 0 || words == "" {
		return words
	}
	return words + " (" + strings.Join(said, ", ") + ")"
}

// Explain puts an obstacle into words, given the user's system and its refusal, if any.
func Explain(obstacle adhocv1.Obstacle, system mcid.System, refused *adhocv1.Refusal) string {
	switch obstacle {
	case 0:
		return ""
	case notInvited:
		return "the user matches, but the MC server that decides the session has not invited the user"
	case sessionFull:
		return "the session is full"
	case adhocv1.Obstacle_OBSTACLE_SILENT:
		return "the user did not answer in time, and will be asked again"
	case adhocv1.Obstacle_OBSTACLE_DECLINED, adhocv1.Obstacle_OBSTACLE_LEFT:
		return "the user " + Word(obstacle)
	}
	words := fmt.Sprintf(obstacleWords[obstacle], system)
	if refused != nil && (obstacle == systemRefuses || obstacle == systemBusy) {
		words += ": " + refused.GetMessage()
	}
	return words
}

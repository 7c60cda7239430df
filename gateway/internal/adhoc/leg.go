package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// leg is the primary's side of its exchange with one system about the criteria.
// It is in one of these stages, and only the methods below change that.
//
//	stage      the system                             leaves it by
//	idle       is not asked, or has refused           ask
//	fetching   is owed GetUserList                    fetched, stop
//	changing   is owed ModifyCriteria                 sent, fallBehind, stop
//	answering  owes its complete answer               answered, ask, stop
//	following  reports changes as they come           ask, stop
//	behind     does so by criteria before the last    ask, stop
//	stopping   is owed the word to stop               sent, ask
//
// A resync takes a leg that determines back to fetching.
type leg struct{ store.Leg }

type legStage uint8

const (
	legIdle legStage = iota
	legFetching
	legChanging
	legAnswering
	legFollowing
	legBehind
	legStopping
)

func (l *leg) stage() legStage {
	switch owed := l.Sent < l.Version; {
	case !l.Determines && owed:
		return legStopping
	case !l.Determines:
		return legIdle
	case !l.Fetched:
		return legFetching
	case owed:
		return legChanging
	case l.Behind:
		return legBehind
	case l.Answered != l.Version:
		return legAnswering
	}
	return legFollowing
}

// pending reports whether a system has yet to answer the latest criteria.
func pending(l *store.Leg) bool { return l.Determines && l.Answered != l.Version }

// turnedDown reports whether the system refused a message with the criteria, and
// so will not take them up unless it is asked again.
func (l *leg) turnedDown() bool {
	return l.Behind || !l.Determines && l.Version != 0 && l.Result.Message.GetRefusal() != nil
}

// unheard reports whether the system has neither confirmed nor refused a message of this sync.
func (l *leg) unheard() bool { return !l.Opened && l.Result.Message.GetRefusal() == nil }

// ask owes the system a version of the criteria, perhaps for the second time.
func (l *leg) ask(version uint64) {
	l.Determines, l.Behind, l.Version, l.Result.Message = true, false, version, nil
	l.Sent, l.Answered = min(l.Sent, version-1), min(l.Accepted, version-1)
}

// fetched takes the reply to GetUserList, from which notifications go on.
func (l *leg) fetched(sequence uint64) {
	l.Sent, l.Fetched, l.Sequence = l.Version, true, sequence
}

// sent takes the reply to ModifyCriteria.
func (l *leg) sent(version uint64) { l.Sent = version }

// answered takes the system's complete answer.
func (l *leg) answered(result *adhocv1.SystemResult) {
	l.Answered, l.Result.Message = l.Version, result
	if result.GetRefusal() == nil {
		l.Accepted = l.Version
	}
}

// fallBehind takes the refusal of ModifyCriteria.
func (l *leg) fallBehind(refused *adhocv1.SystemResult) {
	l.sent(l.Version)
	l.answered(refused)
	l.Behind = true
}

// stop ends the system's determination, because the criteria or the agreement
// leave it out, or because it refused GetUserList.
func (l *leg) stop(version uint64, refused *adhocv1.SystemResult) {
	l.Determines, l.Fetched, l.Behind, l.Version, l.Result.Message = false, false, false, version, refused
	l.Sent, l.Answered, l.Shortfall = min(l.Sent, version-1), l.Accepted, store.Shortfall{}
}

// resync forgets what the system has confirmed. All of it is then owed again,
// under the same generations, so that nobody is asked twice.
func (l *leg) resync() {
	l.Sync++
	l.Opened, l.Fetched, l.Behind, l.Released = false, false, false, false
	l.Sent, l.Requests, l.Listed, l.Shown, l.Suspect = 0, 0, 0, 0, 0
}

// leg returns a copy of a system's leg, which is blank if there is none.
func (s primary) leg(system mcid.System) *leg {
	if stored := s.Leg(s.id, system); stored != nil {
		return &leg{*stored}
	}
	return &leg{store.Leg{Session: s.id, System: system, Sync: 1}}
}

// partnerLegs returns copies of the legs of the other systems.
func (s primary) partnerLegs() (legs []*leg) {
	for stored := range s.Legs(s.id) {
		if stored.System != s.Self {
			legs = append(legs, &leg{*stored})
		}
	}
	return legs
}

func (s primary) save(l *leg) { s.PutLeg(l.Leg) }

func (s primary) resync(l *leg, why string) {
	l.resync()
	s.save(l)
	s.note(eventResync, s.gateway(), gatewayOf(l.System), why)
}

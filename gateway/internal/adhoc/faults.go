package adhoc

import (
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// Another implementation may be clumsy. That must cost no more users than those whom
// it gets wrong, must not keep either side busy, and must be seen on both.

// Alarm is a fault of another system's gateway, or of the MC server.
type Alarm struct {
	Fault  Fault
	System mcid.System
	Detail string
}

// Fault is a kind of alarm.
type Fault uint8

// The faults.
const (
	BadRecords Fault = iota + 1
	Resyncs
)

func (t Tx) alarm(fault Fault, system mcid.System, format string, args ...any) {
	if t.Alarms != nil {
		*t.Alarms = append(*t.Alarms, Alarm{fault, system, fmt.Sprintf(format, args...)})
	}
}

// Rejects are the records of a list that were left out.
type Rejects []*adhocv1.RefusedUser

func (r *Rejects) add(user string, why error) {
	*r = append(*r, &adhocv1.RefusedUser{User: fmt.Sprintf("%.300s", user), Refusal: shortened(refusal.From(why).Proto())})
}

// String says how many there are, and what is wrong with the first.
func (r Rejects) String() string {
	return fmt.Sprintf("%d left out; the first: %s", len(r), r[0].GetRefusal().GetMessage())
}

// refuseWhole returns the refusal of a notification in which a partner speaks for nobody
// but other systems' users. Any other is taken, so that its sequence holds up no later one.
func (r Rejects) refuseWhole(records int) error {
	if len(r) == 0 || len(r) < records || slices.ContainsFunc(r, func(u *adhocv1.RefusedUser) bool {
		return u.GetRefusal().GetReason() != string(refusal.NotAuthorized)
	}) {
		return nil
	}
	return r.first()
}

func (r Rejects) first() error {
	return refusal.New(refusal.Reason(r[0].GetRefusal().GetReason()), "%s", r[0].GetRefusal().GetMessage())
}

// UsersOf parses a list of one system's users, and leaves out any that is not one.
func (t *Terms) UsersOf(system mcid.System, field string, texts []string) (users []mcid.ID, rejects Rejects) {
	users = make([]mcid.ID, 0, len(texts))
	for _, text := range texts {
		if user, err := t.userOf(system, field, text); err == nil {
			users = append(users, user)
		} else {
			rejects.add(text, err)
		}
	}
	return users, rejects
}

// complain notes that records of a partner's were left out, and owes it word of that.
func (s *session) complain(from mcid.System, rejects Rejects) {
	if len(rejects) == 0 {
		return
	}
	s.note(eventRefusal, s.gateway(), gatewayOf(from), "bad records: "+rejects.String())
	peer := s.Reader().peer(from)
	peer.Complaint = fmt.Sprintf("in session %s: %s", s.id, rejects)
	s.PutPeer(peer)
	s.alarm(BadRecords, from, "%s sent bad records %s", from, peer.Complaint)
}

// phone is the one parameter that an ID may have.
const phone = ";user=phone"

// legible reports whether a system's gateway can read an ID. One that speaks the first
// revision of the protocol refuses a whole message for an ID with a parameter.
func (r Reader) legible(to mcid.System, id mcid.ID) bool {
	return !strings.HasSuffix(string(id), phone) || !r.dated(to)
}

// spell returns an ID that is only shown in another system, as its gateway can read it.
func (r Reader) spell(to mcid.System, id string) string {
	if r.legible(to, mcid.ID(id)) {
		return id
	}
	return strings.TrimSuffix(id, phone)
}

const (
	// A resync that follows another waits, from firstRepairPause to lastRepairPause.
	firstRepairPause, lastRepairPause = 250 * time.Millisecond, 30 * time.Second
	// troublingRepairs is how many in a row are more than lost messages would explain.
	troublingRepairs = 4
)

// repair resyncs a leg that disagrees, unless that was done a moment ago. The pause
// grows until the leg is seen to agree. It reports whether it has resynced.
func (s primary) repair(l *leg, why string) bool {
	pause := min(firstRepairPause<<min(l.Repairs, 16), lastRepairPause)
	switch since := time.Duration(s.Now - l.Repaired); {
	case since < 0 || since > 4*lastRepairPause:
		l.Repairs = 0
	case l.Repairs > 0 && since < pause:
		return false
	}
	l.Repairs, l.Repaired = l.Repairs+1, s.Now
	if s.resync(l, why); l.Repairs >= troublingRepairs {
		s.alarm(Resyncs, l.System, "session %s has been resynced with %s %d times in a row, because %s; "+
			"changes may reach its users late, or not at all", s.id, l.System, l.Repairs, why)
	}
	return true
}

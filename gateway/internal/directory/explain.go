package directory

import (
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Explanation is what the directory can say of a user and a session.
type Explanation struct {
	// Failed is the terms that do not hold now, with no allowance for the exit margin or delay.
	Failed []*adminv1.FailedTerm
	// Kept is the words for why the user matches all the same, if that is so.
	Kept string
	// SetAside is the fixes that were set aside since the user's last good one.
	SetAside []*adminv1.SetAsideFixes
	// Clock is the words for what is wrong with the device's clock, if it is being followed all the same.
	Clock string
	// FeedDead says that the criteria depend on positions, and that none come.
	FeedDead bool
}

// Explain says why a user matches a session's criteria or does not. For a
// session that has no determination, it tells only of the user's fixes.
func (d *Directory) Explain(session mcid.Session, id mcid.ID) Explanation {
	var x Explanation
	d.mu.Lock()
	det, s := d.sessions[session], d.users.find(id)
	u := d.users.at(s)
	if o := d.odditiesOf(u, s); o != nil {
		x.SetAside, x.Clock = d.describe(o), o.clock.describe()
	}
	if det == nil {
		d.mu.Unlock()
		return x
	}
	t, in := d.trialOf(det, s), det.members.has(s)
	subject, unlocated := d.subject(u, &t)
	x.FeedDead = t.matcher.DependsOnAreas() && d.feedDead()
	allowed := d.rules.grants(u, adhocv1.Right_RIGHT_PARTICIPATE)
	d.mu.Unlock()

	if in {
		x.Kept = t.kept()
	}
	x.Failed = t.matcher.Explain(subject, unlocated)
	if s == 0 && len(x.Failed) > 0 {
		x.Failed[0].Detail = "this system has neither a profile nor a position for this ID; check its spelling"
		x.Failed = x.Failed[:1]
	}
	if !allowed {
		x.Failed = append(x.Failed, &adminv1.FailedTerm{Term: "rights", Detail: "the user lacks the right to participate"})
	}
	return x
}

func (d *Directory) trialOf(det *determination, s slot) trial {
	return trial{sighting: d.sight(s, new(sighting)), matcher: det.matcher, urgent: det.lane.urgent}
}

// subject returns the user by the latest fix that counts, or the words for why none does.
func (d *Directory) subject(u *user, v *trial) (_ *criteria.Subject, unlocated string) {
	limit := d.rules.maxAge
	if v.urgent {
		limit = d.rules.urgentMaxAge
	}
	switch placed := v.placed(); {
	case placed && v.old():
		return v.nowhere(), fmt.Sprintf("the position is too old: %v, and the limit is %v", d.age(u).Round(time.Second), limit)
	case v.doubt.some:
		return v.doubtful(), ""
	case placed:
		return &v.good, ""
	case u.odd && v.lost:
		return v.nowhere(), "every fix since the gateway started was set aside"
	case u.odd:
		return v.nowhere(), "every fix that has been reported was set aside"
	case !d.feed.attached:
		return v.nowhere(), "no position yet: the MC server has not sent all its positions"
	case v.lost:
		return v.nowhere(), "no position has been reported since the gateway started"
	}
	return v.nowhere(), "no position has been reported"
}

// kept says what keeps a user in for whom a term may not hold.
func (t *trial) kept() string {
	switch standing := t.stands(t.margin, t.lost); {
	case standing == unsure && t.doubt.some:
		return "as a doubtful fix takes nobody out"
	case standing == unsure && t.urgent, standing == inside && t.urgent && t.stale:
		return "as nobody leaves an urgent session for want of a position"
	case standing == unsure:
		return "by the verdict from before the restart, until a good fix comes or position_max_age has passed"
	}
	return "within the margin and delay for leaving"
}

func (d *Directory) describe(o *oddities) (asides []*adminv1.SetAsideFixes) {
	for i, a := range o.asides {
		if a.count == 0 {
			continue
		}
		var why string
		switch cause(i) {
		case tooLate:
			why = "it was older than a fix that had come before, and was ignored"
		case noFix:
			why = "it was exactly 0,0, which a receiver sends when it has no fix, and was ignored"
		case fromRoster:
			why = "it came from a roster without a time, and does not replace a reported position"
		case inFuture:
			why = fmt.Sprintf("it was dated %s in the future, so it can bring the user in and takes nobody out", span(a.measure))
		case inaccurate:
			why = fmt.Sprintf("it was good only to %s, and position_max_error is %s, "+
				"so it counts only where its whole error circle is inside or outside",
				criteria.Length(a.measure), criteria.Length(d.rules.maxError))
		}
		asides = append(asides, &adminv1.SetAsideFixes{
			Cause: cause(i).String(), Count: a.count, ArrivalTime: timestamppb.New(time.Unix(0, a.arrival)), Detail: why,
		})
	}
	slices.SortStableFunc(asides, func(a, b *adminv1.SetAsideFixes) int {
		return a.GetArrivalTime().AsTime().Compare(b.GetArrivalTime().AsTime())
	})
	return asides
}

func (c wrongClock) describe() string {
	if !c.followed {
		return ""
	}
	off, way := seconds(c.last.time-c.arrival), "fast"
	if off < 0 {
		off, way = -off, "slow"
	}
	return fmt.Sprintf("The device's clock is %s %s, so its fixes count as of their arrival.", span(off), way)
}

// span puts seconds into words.
func span(seconds float64) string {
	const day = 24 * 60 * 60
	if seconds >= 3*day {
		return fmt.Sprintf("%.0f days", seconds/day)
	}
	return time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
}

// Stale reports whether the user matches a session's criteria by an area, and
// has had no fix for position_max_age, or none at all.
func (d *Directory) Stale(session mcid.Session, id mcid.ID) bool {
	d.mu.Lock()
	det, s := d.sessions[session], d.users.find(id)
	if det == nil || !det.members.has(s) {
		d.mu.Unlock()
		return false
	}
	t := d.trialOf(det, s)
	d.mu.Unlock()
	return (t.stale || !t.placed()) && !t.holdsAnywhere()
}

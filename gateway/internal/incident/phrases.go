package incident

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

// What every format says in the same words.

// fact is a named value.
type fact struct{ name, value string }

// facts say what the session was.
func facts(r *adminv1.Report) []fact {
	s := r.GetSession()
	kind := phrase(s.GetCallType())
	if s.GetAlert() {
		kind = "emergency alert"
	}
	ended := "not yet: the session was going on when this report was made"
	if s.GetReleaseTime() != nil {
		ended = fmt.Sprintf("%s (%s), after %v", dated(s.GetReleaseTime()),
			cmp.Or(phrase(s.GetReleaseReason()), "no reason given"),
			s.GetReleaseTime().AsTime().Sub(s.GetStartTime().AsTime()).Round(time.Second))
	}
	source := "the gateway of " + r.GetSystem()
	if s.GetRole() == adminv1.Role_ROLE_PARTNER {
		source += ", a partner, which knows only its own users"
	}
	var decider string
	if s.GetServerDecides() {
		decider = "the MC server of " + s.GetPrimary() + ", whose own users are listed only as far as it reported them"
	}
	return slices.DeleteFunc([]fact{
		{"Session", s.GetSessionId()},
		{"Title", s.GetTitle()},
		{"Kind", list(", ", phrase(s.GetService()), kind, fmt.Sprint("priority ", s.GetPriority()))},
		{"Group", s.GetGroupId()},
		{"Primary", s.GetPrimary()},
		{"Started", dated(s.GetStartTime())},
		{"Started by", s.GetInitiator()},
		{"Decided by", decider},
		{"Follows alert", s.GetAlertSessionId()},
		{"Released", ended},
		{"Recorded by", source},
		{"Report made", dated(r.GetCreateTime())},
	}, func(f fact) bool { return f.value == "" })
}

// usersWho returns the users of one kind, slowest first and otherwise in the report's order.
func usersWho(r *adminv1.Report, reach adminv1.Reach) []*adminv1.ReportedUser {
	// Sorting the messages themselves would miss the cache at every comparison.
	type key struct {
		took  time.Duration
		index int
	}
	var keys []key
	for i, u := range r.GetUsers() {
		if u.GetReach() == reach {
			keys = append(keys, key{u.GetTimeToJoin().AsDuration(), i})
		}
	}
	slices.SortFunc(keys, func(a, b key) int { return cmp.Or(cmp.Compare(b.took, a.took), a.index-b.index) })
	users := make([]*adminv1.ReportedUser, len(keys))
	for i, k := range keys {
		users[i] = r.GetUsers()[k.index]
	}
	return users
}

func cause(u *adminv1.ReportedUser) string {
	return cmp.Or(u.GetCause(), phrase(u.GetObstacle()), "not recorded")
}

// systemNote says how a system last took the criteria, if not as they were.
func systemNote(s *adminv1.SessionSystem) string {
	return strings.Join(words.Result(s.GetResult()), "; ")
}

func author(v *adminv1.CriteriaVersion) string { return cmp.Or(v.GetAuthor(), "not known") }

func terms(c *adhocv1.Criteria) string { return strings.Join(words.Criteria(c), " ") }

func party(p *adminv1.Party) string { return p.GetSystem() + " " + phrase(p.GetKind()) }

// unnamed accounts for the users of an event whose names the record lacks.
func unnamed(e *adminv1.Event) string {
	if n := int(e.GetUserCount()) - len(e.GetUsers()); n > 0 {
		return fmt.Sprintf("the record lacks the names of %d of its %d users", n, e.GetUserCount())
	}
	return ""
}

// place has no minus sign, which a spreadsheet would take for a formula.
func place(p *adhocv1.Position) string {
	if p == nil {
		return ""
	}
	degrees := func(angle float64, above, below string) string {
		if angle < 0 {
			above = below
		}
		return fmt.Sprintf("%.5f %s", math.Abs(angle), above)
	}
	text := degrees(p.GetLatitude(), "N", "S") + " " + degrees(p.GetLongitude(), "E", "W")
	if p.GetAccuracyMeters() > 0 {
		text += fmt.Sprintf(", good to %.0f m", p.GetAccuracyMeters())
	}
	return text + led(", taken ", dated(p.GetFixTime()))
}

func dated(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Format(time.DateTime) + "Z"
}

func phrase(value protoreflect.Enum) string { return spaced(words.Enum(value)) }

func spaced(name string) string { return strings.ReplaceAll(name, "_", " ") }

// led puts words before a text, unless that is empty.
func led(lead, text string) string {
	if text == "" {
		return ""
	}
	return lead + text
}

// list joins the parts that are not empty.
func list(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}

package engine

import (
	"maps"
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// Part is one of the two criteria of an [adhoc.Scope].
type Part uint8

// The parts.
const (
	Enter Part = iota
	Stay
)

// Overlap makes one series of verdicts from the evaluations of both parts of a
// scope: a user starts to match by the shrunk area, and stops by the area that
// was asked for. So no evaluator has to know that areas can be shrunk.
type Overlap struct {
	// matches holds who matches each part, and is nil until that part's whole answer.
	matches [2]map[mcid.ID]bool
	// in holds who matches the scope.
	in    map[mcid.ID]bool
	first adhoc.Verdicts
}

// NewOverlap starts from those of this system's users who are in a session, or match it.
func NewOverlap(r adhoc.Reader, id mcid.Session) *Overlap {
	o := &Overlap{in: map[mcid.ID]bool{}}
	incumbents, _ := r.Incumbents(id)
	for _, session := range slices.Compact([]mcid.Session{id, incumbents}) {
		for p := range r.Participants(session, "") {
			if p.System == r.Self && (p.Match || p.Live()) {
				o.in[p.User] = true
			}
		}
	}
	return o
}

// Take takes verdicts on one part, and returns those on the scope, if that gives
// any. Taking the same ones again gives the same.
func (o *Overlap) Take(part Part, v adhoc.Verdicts) (out adhoc.Verdicts, some bool) {
	if v.Whole {
		if o.matches[part] = map[mcid.ID]bool{}; part == Enter {
			o.first = adhoc.Verdicts{Whole: true, Result: v.Result}
		}
	}
	for _, user := range v.Remove {
		delete(o.matches[part], user)
	}
	for _, user := range v.Add {
		o.matches[part][user] = true
	}
	if o.matches[Enter] == nil || o.matches[Stay] == nil {
		return out, false
	}
	if v.Whole {
		maps.DeleteFunc(o.in, func(user mcid.ID, _ bool) bool { return !o.matches[Stay][user] })
		maps.Copy(o.in, o.matches[Enter])
		out = o.first
		out.Add = slices.Sorted(maps.Keys(o.in))
		return out, true
	}
	for _, user := range v.Remove {
		if !o.matches[Enter][user] && (!o.in[user] || !o.matches[Stay][user]) {
			delete(o.in, user)
			out.Remove = append(out.Remove, user)
		}
	}
	if part == Enter {
		out.Add = v.Add
		for _, user := range v.Add {
			o.in[user] = true
		}
	}
	return out, len(out.Add)+len(out.Remove) > 0
}

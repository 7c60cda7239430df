package scenario

import (
	"fmt"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// blindSpots follows a run, and finds where the file passes without having looked.
type blindSpots struct {
	cast    cast
	expects bool
	found   []string

	// last is the outcome of the last request, and place names its step.
	last  *outcome
	place string
	// unseen is what of it was refused, until an expectation looks at that.
	unseen outcome
}

// follow takes a step that has been played, its expectation if it is one, and
// the outcome of the last request so far.
func (b *blindSpots) follow(place string, e *expectation, last *outcome) {
	if last != b.last {
		b.noteUnseen()
		b.last, b.place, b.unseen = last, place, outcome{refusal: last.refusal, refused: slices.Clone(last.refused)}
	}
	if e != nil {
		b.expects = true
		b.look(e.Facts)
	}
}

// look takes facts that have held.
func (b *blindSpots) look(f facts) {
	if f.Result != nil || f.Warning != nil && *f.Warning != 0 {
		b.unseen = outcome{}
	}
	b.unseen.refused = slices.DeleteFunc(b.unseen.refused, func(r *adhocv1.RefusedUser) bool {
		name := b.cast.name(r.GetUser())
		return f.Refused != nil || f.Reply != nil && f.Reply.Outcome != nil ||
			has(f.RefusedFor, name) || has(f.Reasons, name) || has(f.Obstacles, name)
	})
}

func has[V any](m map[user]V, name user) bool {
	_, ok := m[name]
	return ok
}

func (b *blindSpots) noteUnseen() {
	if r := b.unseen.refusal; r != nil {
		b.found = append(b.found, fmt.Sprintf("%s was refused, and nothing expects that result: %q", b.place, r))
	}
	for _, r := range b.unseen.refused {
		b.found = append(b.found, fmt.Sprintf("%s refused %q, and nothing expects that: %q",
			b.place, b.cast.name(r.GetUser()), r.GetRefusal().GetMessage()))
	}
}

// warnings ends the run.
func (b *blindSpots) warnings() []string {
	if b.noteUnseen(); !b.expects {
		return append(b.found, "the file has no expect step, so it checks nothing")
	}
	return b.found
}

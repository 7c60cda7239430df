package adhoc

import (
	"slices"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/store"
)

// State is where a user stands in a session.
type State = adminv1.ParticipantState

const (
	stateOut     = adminv1.ParticipantState_PARTICIPANT_STATE_OUT
	stateWaiting = adminv1.ParticipantState_PARTICIPANT_STATE_WAITING
	stateAsked   = adminv1.ParticipantState_PARTICIPANT_STATE_ASKED
	stateSilent  = adminv1.ParticipantState_PARTICIPANT_STATE_SILENT
	stateJoined  = adminv1.ParticipantState_PARTICIPANT_STATE_JOINED
	stateLeaving = adminv1.ParticipantState_PARTICIPANT_STATE_LEAVING
)

// StateOf names what a row's last request and its answer amount to. The name is
// not stored beside them, so the two cannot disagree.
func StateOf(p *store.Participant) State {
	switch {
	case p.Joined():
		return stateJoined
	case p.Live() && p.Answer.Outcome == silent:
		return stateSilent
	case p.Live():
		return stateAsked
	case p.Queued != 0, p.Withheld == systemFull:
		return stateWaiting
	case p.Pending.Kind != 0, p.Request.Kind != 0 && p.Answer.Outcome == unanswered:
		return stateLeaving
	}
	return stateOut
}

// trigger is something that can move a user to another state.
type trigger string

// What the primary decides. See [primary.move].
const (
	called    trigger = "belongs, and has a place"
	heldBack  trigger = "belongs, and has no place"
	rungAgain trigger = "is rung again"
	admitted  trigger = "starts the session or rejoins"
	displaced trigger = "gives up the place"
	dismissed trigger = "does not belong"
	cancelled trigger = "is withheld, and no longer wanted"
)

// What the user's own system answers. See [session.record].
const (
	accepts  trigger = "accepts"
	timesOut trigger = "does not answer in time"
	dropsOut trigger = "declines, leaves, is lost or is barred"
	isGone   trigger = "has been taken out"
)

// transitions is the life of a participant. In a state that its line does not
// list, a trigger does nothing. docs/architecture.md draws this table.
var transitions = []struct {
	on   trigger
	from []State
	to   State
}{
	{called, []State{stateOut, stateWaiting, stateLeaving}, stateAsked},
	{heldBack, []State{stateOut, stateLeaving}, stateWaiting},
	{rungAgain, []State{stateAsked, stateSilent}, stateAsked},
	{admitted, []State{stateOut, stateWaiting, stateAsked, stateSilent, stateJoined, stateLeaving}, stateJoined},
	{displaced, []State{stateAsked, stateSilent, stateJoined}, stateWaiting},
	{dismissed, []State{stateAsked, stateSilent, stateJoined}, stateLeaving},
	{dismissed, []State{stateWaiting}, stateOut},
	{cancelled, []State{stateOut}, stateLeaving},

	{accepts, []State{stateAsked, stateSilent, stateJoined}, stateJoined},
	{timesOut, []State{stateAsked}, stateSilent},
	{dropsOut, []State{stateAsked, stateSilent, stateJoined}, stateOut},
	{isGone, []State{stateLeaving}, stateOut},
	{isGone, []State{stateWaiting}, stateWaiting},
}

// next returns the state to which a trigger takes a user, if it applies.
func next(p *store.Participant, on trigger) (to State, applies bool) {
	from := StateOf(p)
	for _, t := range transitions {
		if t.on == on && slices.Contains(t.from, from) {
			return t.to, true
		}
	}
	return from, false
}

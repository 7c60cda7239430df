package demo

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/wake"
)

const prologue = `A river floods a border. Each bank has its own mission-critical (MC) system, and
each system has a gateway. The gateways are real and talk over mutual TLS; the MC
servers and their users are simulated.

%s

  west  dispatcher; in the flood zone: medic-1, medic-2, fire-1
  east  in the flood zone: medic-3, fire-2; at the hospital: medic-4

%s
`

// servers are the two MC servers, through which the story's users act.
type servers interface {
	diagram() string
	// legend says how to read the rows.
	legend() string
	// call has west's dispatcher call some roles in the flood zone, or change the call to those.
	call(ctx context.Context, roles ...string) error
	// drive moves one of east's users, and remove takes out one of west's.
	drive(ctx context.Context, name string, to place) error
	remove(ctx context.Context, name string) error
	release(ctx context.Context) error
	// joined returns who is in, and which of those west's gateway must know of.
	joined() (all, known []string)
	row(e *adminv1.Event) row
}

// act is one part of the story, and who must be in the call after it.
type act struct {
	heading string
	play    func() error
	joined  []string
}

func story(ctx context.Context, s servers) []act {
	return []act{{
		"West's dispatcher calls every medic in the flood zone, on either bank.",
		func() error { return s.call(ctx, "medic") },
		[]string{"dispatcher", "medic-1", "medic-2", "medic-3"},
	}, {
		"East's medic-4 drives into the zone. West learns who matches, never where anyone is.",
		func() error { return s.drive(ctx, "medic-4", bridge) },
		[]string{"dispatcher", "medic-1", "medic-2", "medic-3", "medic-4"},
	}, {
		"East's medic-3 drives out, to the hospital.",
		func() error { return s.drive(ctx, "medic-3", hospital) },
		[]string{"dispatcher", "medic-1", "medic-2", "medic-4"},
	}, {
		"The dispatcher removes medic-2 by hand.",
		func() error { return s.remove(ctx, "medic-2") },
		[]string{"dispatcher", "medic-1", "medic-4"},
	}, {
		"The dispatcher wants fire crews too. Those who stay notice nothing, and medic-2 stays out.",
		func() error { return s.call(ctx, "medic", "fire") },
		[]string{"dispatcher", "fire-1", "fire-2", "medic-1", "medic-4"},
	}, {
		"The water falls. The dispatcher releases the call, and east stops looking for matches.",
		func() error { return s.release(ctx) },
		nil,
	}}
}

func (d *demo) tell(ctx context.Context, s servers) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	fmt.Fprintf(d.out, prologue, s.diagram(), s.legend())
	var session string
	log := transcript{}
	for i, act := range story(ctx, s) {
		fmt.Fprintf(d.out, "\n%d. %s\n\n", i+1, act.heading)
		if err := d.perform(ctx, s, act, &session, log); err != nil {
			return fmt.Errorf("part %d of the story: %w", i+1, err)
		}
	}
	for _, system := range d.rig.Systems {
		last, err := system.Admin.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: session})
		if err != nil {
			return err
		}
		if last.GetState() != adminv1.SessionState_SESSION_STATE_RELEASED || last.GetDetermining() {
			return fmt.Errorf("the call goes on at %s after its release", system.ID)
		}
	}
	fmt.Fprintln(d.out, "\nChecked: after each part, the servers and the gateway had exactly the right people in.")
	return nil
}

func (d *demo) perform(ctx context.Context, s servers, a act, session *string, log transcript) error {
	if err := a.play(); err != nil {
		return err
	}
	// The systems can look settled while a gateway holds a SIP request that it has answered and not yet acted on.
	wrong := d.check(ctx, s, a, session)
	for end := time.Now().Add(d.patience); wrong != nil && time.Now().Before(end) && wake.After(ctx, 20*time.Millisecond); {
		wrong = d.check(ctx, s, a, session)
	}
	events, err := log.news(ctx, d.rig.Systems, *session)
	if err != nil {
		return cmp.Or(wrong, err)
	}
	if printEvents(d.out, events, s.row); wrong != nil {
		return wrong
	}
	fmt.Fprintf(d.out, "\n   In the call: %s\n", cmp.Or(strings.Join(a.joined, ", "), "nobody"))
	return nil
}

// check lets the systems settle, finds the session, and says if the wrong users are in it.
func (d *demo) check(ctx context.Context, s servers, a act, session *string) error {
	if err := d.rig.Settle(ctx); err != nil {
		return err
	}
	for live, err := range d.west.Admin.Sessions(ctx, &adminv1.ListSessionsRequest{}) {
		if err != nil {
			return err
		}
		*session = live.GetSessionId()
	}
	all, known := s.joined()
	atServers := names(all)
	var atGateway []string
	for p, err := range d.west.Admin.Participants(ctx, &adminv1.ListParticipantsRequest{
		SessionId: *session, State: adminv1.ParticipantState_PARTICIPANT_STATE_JOINED,
	}) {
		if err != nil {
			return err
		}
		atGateway = append(atGateway, p.GetUser())
	}
	if atGateway = names(atGateway); !slices.Equal(atServers, a.joined) || !slices.Equal(atGateway, names(known)) {
		return fmt.Errorf("the call should hold %v, but the servers have %v and the gateway has %v",
			a.joined, atServers, atGateway)
	}
	return d.rig.Settle(ctx) // The last messages may have been under way.
}

func names(ids []string) []string {
	out := make([]string, len(ids))
	for i, id := range ids {
		out[i] = short(id)
	}
	slices.Sort(out)
	return out
}

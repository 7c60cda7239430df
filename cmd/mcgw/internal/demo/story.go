package demo

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

const prologue = `A river floods a border. Each bank has its own mission-critical (MC) system, and
each system has a gateway. The gateways are real and talk over mutual TLS; the MC
servers and their users are simulated.

  users - west server = west gateway ===== east gateway = east server - users

  west  dispatcher; in the flood zone: medic-1, medic-2, fire-1
  east  in the flood zone: medic-3, fire-2; at the hospital: medic-4

Every message below is taken from the gateways' own event logs.
`

// act is one part of the story, and who must be in the call after it.
type act struct {
	heading string
	play    func(ctx context.Context) error
	joined  []string
}

// story returns the acts. The first stores the session's ID for the others.
func (d *demo) story(session *string) []act {
	dispatcher, client := id("dispatcher", west), d.west.Server.Client()
	return []act{{
		"West's dispatcher calls every medic in the flood zone, on either bank.",
		func(ctx context.Context) error {
			started, err := client.StartSession(ctx, &localv1.StartSessionRequest{Setup: &adhocv1.Setup{
				Service: adhocv1.Service_SERVICE_MCDATA, Initiator: dispatcher, Criteria: inFloodZone("medic"), SdpOffer: "v=0",
			}})
			*session = started.GetSessionId()
			return err
		},
		[]string{"dispatcher", "medic-1", "medic-2", "medic-3"},
	}, {
		"East's medic-4 drives into the zone. West learns who matches, never where anyone is.",
		func(ctx context.Context) error { return d.east.Server.Move(ctx, fix(id("medic-4", east), bridge)) },
		[]string{"dispatcher", "medic-1", "medic-2", "medic-3", "medic-4"},
	}, {
		"East's medic-3 drives out, to the hospital.",
		func(ctx context.Context) error { return d.east.Server.Move(ctx, fix(id("medic-3", east), hospital)) },
		[]string{"dispatcher", "medic-1", "medic-2", "medic-4"},
	}, {
		"The dispatcher removes medic-2 by hand.",
		func(ctx context.Context) error {
			_, err := client.ModifyParticipants(ctx, &localv1.ModifyParticipantsRequest{
				SessionId: *session, User: dispatcher, Remove: []*adhocv1.Removal{{User: id("medic-2", west)}},
			})
			return err
		},
		[]string{"dispatcher", "medic-1", "medic-4"},
	}, {
		"The dispatcher wants fire crews too. Those who stay notice nothing, and medic-2 stays out.",
		func(ctx context.Context) error {
			_, err := client.ModifyCriteria(ctx, &localv1.ModifyCriteriaRequest{
				SessionId: *session, User: dispatcher, Criteria: inFloodZone("medic", "fire"),
			})
			return err
		},
		[]string{"dispatcher", "fire-1", "fire-2", "medic-1", "medic-4"},
	}, {
		"The water falls. The dispatcher releases the call, and east stops looking for matches.",
		func(ctx context.Context) error {
			_, err := client.ReleaseSession(ctx, &localv1.ReleaseSessionRequest{SessionId: *session, User: dispatcher})
			return err
		},
		nil,
	}}
}

func (d *demo) tell(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	fmt.Fprint(d.out, prologue)
	var session string
	log := transcript{}
	for i, act := range d.story(&session) {
		fmt.Fprintf(d.out, "\n%d. %s\n\n", i+1, act.heading)
		if err := d.perform(ctx, act, &session, log); err != nil {
			return fmt.Errorf("part %d of the story: %w", i+1, err)
		}
	}
	for _, system := range d.rig.Systems {
		s, err := system.Admin.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: session})
		if err != nil {
			return err
		}
		if s.GetState() != adminv1.SessionState_SESSION_STATE_RELEASED || s.GetDetermining() {
			return fmt.Errorf("the call goes on at %s after its release", system.ID)
		}
	}
	fmt.Fprintln(d.out, "\nChecked: after each part, the servers and the gateway had exactly the right people in.")
	return nil
}

func (d *demo) perform(ctx context.Context, a act, session *string, log transcript) error {
	if err := a.play(ctx); err != nil {
		return err
	}
	if err := d.rig.Settle(ctx); err != nil {
		return err
	}
	events, err := log.news(ctx, d.rig.Systems, *session)
	if err != nil {
		return err
	}
	printEvents(d.out, events)

	atServers := names(append(d.west.Server.Joined(*session), d.east.Server.Joined(*session)...))
	var atGateway []string
	for p, err := range d.west.Admin.Participants(ctx, &adminv1.ListParticipantsRequest{
		SessionId: *session, State: adminv1.ParticipantState_PARTICIPANT_STATE_JOINED,
	}) {
		if err != nil {
			return err
		}
		atGateway = append(atGateway, p.GetUser())
	}
	if atGateway = names(atGateway); !slices.Equal(atServers, a.joined) || !slices.Equal(atGateway, a.joined) {
		return fmt.Errorf("the call should hold %v, but the servers have %v and the gateway has %v",
			a.joined, atServers, atGateway)
	}
	if len(atServers) == 0 {
		atServers = []string{"nobody"}
	}
	fmt.Fprintf(d.out, "\n   In the call: %s\n", strings.Join(atServers, ", "))
	return nil
}

func names(ids []string) []string {
	out := make([]string, len(ids))
	for i, id := range ids {
		out[i] = short(id)
	}
	slices.Sort(out)
	return out
}

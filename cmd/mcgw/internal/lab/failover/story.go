package failover

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// act is one part of the story, and who must be in the call after it.
type act struct {
	heading string
	play    func(*demo, context.Context) error
	joined  []string
}

var story = []act{{
	"West's dispatcher calls everybody near the bridge, in both systems.",
	(*demo).call, []string{"dispatcher", "medic-1", "medic-2", "medic-3"},
}, {
	"West's leader gets SIGKILL. While west has none, east's medic-4 reaches the bridge.",
	(*demo).killLeader, []string{"dispatcher", "medic-1", "medic-2", "medic-3", "medic-4"},
}, {
	"West's medic-2 drives away. Changes flow as before.",
	(*demo).driveAway, []string{"dispatcher", "medic-1", "medic-3", "medic-4"},
}, {
	"The killed process is started again, and waits for its turn.",
	(*demo).restart, []string{"dispatcher", "medic-1", "medic-3", "medic-4"},
}}

const (
	admit = adhocv1.RequestKind_REQUEST_KIND_ADMIT
	join  = adhocv1.RequestKind_REQUEST_KIND_JOIN
	leave = adhocv1.RequestKind_REQUEST_KIND_LEAVE
)

// requests is all that the story gives cause to ask of anybody.
var requests = map[string][]adhocv1.RequestKind{
	"dispatcher": {admit}, "medic-1": {join}, "medic-2": {join, leave}, "medic-3": {join}, "medic-4": {join},
}

func (d *demo) tell(ctx context.Context) error {
	for i, a := range story {
		fmt.Fprintf(d.out, "\n%d. %s\n\n", i+1, a.heading)
		if err := d.perform(ctx, a); err != nil {
			return fmt.Errorf("part %d of the story: %w", i+1, err)
		}
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !maps.EqualFunc(d.asked, requests, slices.Equal) {
		return fmt.Errorf("the users were asked %v, and should have been asked %v", d.asked, requests)
	}
	fmt.Fprintln(d.out, "\nChecked: nobody was lost, nobody was asked twice, and changes flow again.")
	return nil
}

func (d *demo) perform(ctx context.Context, a act) error {
	if err := a.play(d, ctx); err != nil {
		return err
	}
	if err := d.rig.Settle(ctx); err != nil {
		return err
	}
	if err := d.showProcesses(ctx); err != nil {
		return err
	}
	leader, err := d.west.Leader(ctx)
	if err != nil {
		return err
	}
	var atGateway []string
	for p, err := range leader.Admin.Participants(ctx, &adminv1.ListParticipantsRequest{
		SessionId: d.session, State: adminv1.ParticipantState_PARTICIPANT_STATE_JOINED,
	}) {
		if err != nil {
			return err
		}
		atGateway = append(atGateway, p.GetUser())
	}
	if atGateway = names(atGateway); !slices.Equal(d.joined(), a.joined) || !slices.Equal(atGateway, a.joined) {
		return fmt.Errorf("the call should hold %v, but the servers have %v and the gateway has %v",
			a.joined, d.joined(), atGateway)
	}
	fmt.Fprintf(d.out, "   In the call: %s\n", strings.Join(atGateway, ", "))
	return nil
}

// joined returns who is in the call, by the word of the MC servers.
func (d *demo) joined() []string {
	return names(append(d.west.Server.Joined(d.session), d.east.Server.Joined(d.session)...))
}

func (d *demo) showProcesses(ctx context.Context) error {
	for i, g := range d.west.Gateways {
		state := "dead"
		if g.Running() {
			var status *adminv1.Status
			if err := await(ctx, func() bool {
				status, _ = g.Admin.GetStatus(ctx, &adminv1.GetStatusRequest{}) // It may not listen yet.
				return status.GetReady() || status.GetState() == "standby"
			}); err != nil {
				return fmt.Errorf("west-%d is neither leader nor standby: %w", i+1, err)
			}
			if state = fmt.Sprintf("pid %d, %s", g.Process.Pid, status.GetState()); status.GetReady() {
				state += fmt.Sprint(" for term ", status.GetEpoch().GetTerm())
			}
		}
		fmt.Fprintf(d.out, "   west-%d: %s\n", i+1, state)
	}
	return nil
}

func (d *demo) call(ctx context.Context) error {
	started, err := d.west.Server.Client().StartSession(ctx, &localv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: dispatcher, Criteria: bridge.surroundings(), SdpOffer: "v=0",
	}})
	d.session = started.GetSessionId()
	return err
}

func (d *demo) killLeader(ctx context.Context) (err error) {
	if d.killed, err = d.west.Leader(ctx); err != nil {
		return err
	}
	began := time.Now()
	mark := func(what string) { fmt.Fprintf(d.out, "   %5.2f s  %s\n", time.Since(began).Seconds(), what) }
	if err := d.killed.Stop(); err != nil {
		return err
	}
	mark("the leader is dead")
	if err := d.east.Server.Move(ctx, bridge.fix("medic-4", east)); err != nil {
		return err
	}
	mark("east has medic-4's position")
	if err := await(ctx, func() bool { _, err := d.west.Leader(ctx); return err == nil }); err != nil {
		return fmt.Errorf("the standby has not taken over: %w", err)
	}
	mark("the standby leads")
	if err := await(ctx, func() bool { return slices.Contains(d.joined(), "medic-4") }); err != nil {
		return fmt.Errorf("medic-4 has not joined: %w", err)
	}
	mark("east has found the new leader, and medic-4 has joined\n")
	return nil
}

func (d *demo) driveAway(ctx context.Context) error {
	return d.west.Server.Move(ctx, hospital.fix("medic-2", west))
}

func (d *demo) restart(context.Context) error { return d.killed.Start() }

//go:build linux

package soak

import (
	"context"
	"slices"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// observation is what each system holds of each session of a history.
type observation map[place]*holding

type place struct {
	session string
	system  mcid.System
}

type holding struct {
	// session is nil if the gateway does not know it.
	session *adminv1.Session
	reasons map[string]mark
	// atGateway and atServer are who is in, sorted.
	atGateway, atServer []string
}

func observe(ctx context.Context, r *rig.Rig, h *history) (observation, error) {
	seen := observation{}
	for _, system := range r.Systems {
		leader, err := system.Leader(ctx)
		if err != nil {
			return nil, err
		}
		for id := range h.sessions {
			held := &holding{atServer: system.Server.Joined(id), reasons: map[string]mark{}}
			if err := held.read(ctx, leader, id); err != nil {
				return nil, err
			}
			seen[place{id, system.ID}] = held
		}
	}
	return seen, nil
}

func (held *holding) read(ctx context.Context, g *rig.Gateway, id string) (err error) {
	held.session, err = g.Admin.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: id, IncludeCriteria: true})
	if why := refusal.From(err); why != nil && why.Reason == refusal.UnknownSession {
		return nil
	} else if err != nil {
		return err
	}
	for p, err := range g.Admin.Participants(ctx, &adminv1.ListParticipantsRequest{SessionId: id, PageSize: 1000}) {
		if err != nil {
			return err
		}
		held.reasons[p.GetUser()] = p.GetReason()
		if p.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_JOINED {
			held.atGateway = append(held.atGateway, p.GetUser())
		}
	}
	slices.Sort(held.atGateway)
	return nil
}

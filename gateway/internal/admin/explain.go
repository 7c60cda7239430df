package admin

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/store"
)

// ExplainUser implements AdminService.
func (s *Service) ExplainUser(ctx context.Context, req *adminv1.ExplainUserRequest) (*adminv1.Explanation, error) {
	sub, err := s.subject(req.GetSessionId(), req.GetAt())
	if err != nil {
		return nil, err
	}
	nameErr := complete("user", &req.User, []roll{s.rollOf(ctx, sub)}, []roll{s.ownUsers})
	user, userErr := adhoc.ParseID("user", req.GetUser())
	if err := cmp.Or(nameErr, userErr); err != nil {
		return nil, err
	}
	x := explanation{Explanation: &adminv1.Explanation{}, self: sub.Self, user: user, system: sub.SystemOf(user)}
	if sub.inMemory() {
		s.observe(&x, sub)
	} else if err := s.recall(ctx, &x, sub); err != nil {
		return nil, err
	}
	if !x.leads() && x.system != x.self {
		// The state stays unspecified: for all that a partner knows, the user is in.
		return &adminv1.Explanation{
			Participant: &adminv1.Participant{User: string(user), System: string(x.system)},
			Summary: fmt.Sprintf("%s is not a user of system %s, which sees only its own users in this session. "+
				"Ask the primary, system %s.", user, x.self, x.session.GetPrimary()),
		}, nil
	}
	if x.leads() {
		x.RuleLine = int32(adhoc.LineOf(x.GetParticipant().GetReason()))
	}
	if x.system != "" && len(x.systems) > 0 && !slices.Contains(x.systems, string(x.system)) {
		x.FailedTerms = append(x.FailedTerms, &adminv1.FailedTerm{
			Term: "systems", Detail: "the criteria are for system " + strings.Join(x.systems, " and ") + " only",
		})
	}
	if access.CallerOf(ctx).Blind {
		for _, term := range x.GetFailedTerms() {
			term.Detail = criteria.WithoutDistances(term.GetDetail())
		}
	}
	x.Summary = strings.Join(slices.DeleteFunc(x.sentences(), func(s string) bool { return s == "" }), " ")
	return x.Explanation, nil
}

// observe gathers what memory and the directory know of a user now.
func (s *Service) observe(x *explanation, sub subject) {
	row := sub.row
	p := sub.Participant(row.ID, x.user)
	if p == nil || p.System == "" {
		p = &store.Participant{Session: row.ID, User: x.user, System: x.system}
	}
	x.session, x.system, x.Participant = sub.Show(row), p.System, s.participant(sub.Reader, row, p)
	x.raiser, x.withheldFor, x.byServer = p.User == row.Raiser, p.Withheld, sub.Config().Evaluator == config.EvaluatorServer
	x.down = func(system mcid.System) bool {
		return system == x.self && !s.engine.ServerAttached() || system != x.self && !s.engine.Link(system).Up
	}
	if alert := sub.Session(row.Alert); alert != nil {
		x.followsOwnAlert = alert.Primary == x.self
	}
	if c := sub.Criteria(row.ID); c != nil {
		x.systems, x.followedOwnAlert = c.Terms.Message.GetSystems(), c.Origin == store.OriginOwnAlert
	}
	if row.Released != 0 {
		return
	}
	if at := x.GetParticipant().GetPosition().GetFixTime(); at != nil {
		x.PositionAgeSeconds = new(max(0, time.Since(at.AsTime()).Seconds()))
	}
	if p.System == x.self && !x.byServer {
		if x.own = s.engine.Explain(row.ID, x.user); x.followsOwnAlert {
			x.own = s.engine.Explain(row.Alert, x.user)
		}
		x.FailedTerms, x.SetAside = x.own.Failed, x.own.SetAside
	}
}

// recall gathers what the history has of a user at a moment.
func (s *Service) recall(ctx context.Context, x *explanation, sub subject) error {
	moment, err := s.engine.History.At(ctx, sub.key, sub.at)
	if gaps := sub.unrecorded(err); gaps != nil {
		moment, err = &history.Moment{Session: sub.Show(sub.row)}, nil
		moment.Session.Gaps = gaps
	}
	if err != nil {
		return err
	}
	x.session, x.past, x.down, x.Gaps = moment.Session, true, moment.Down, moment.Session.GetGaps()
	x.followsOwnAlert = x.session.GetAlertSessionId() != "" && !x.session.GetDetermining()
	x.Participant = &adminv1.Participant{User: string(x.user), System: string(x.system), State: adminv1.ParticipantState_PARTICIPANT_STATE_OUT}
	switch result := x.result(); {
	case !x.leads():
	case result.GetPending() || result.GetRefusal() != nil:
		x.Participant.Reason = adhocv1.Reason_REASON_NOT_KNOWN
	default:
		x.Participant.Reason = adhocv1.Reason_REASON_NO_MATCH
	}
	for p := range moment.Participants(x.user) {
		if p.GetUser() == string(x.user) {
			x.Participant, x.system, x.withheldFor = p, mcid.System(p.GetSystem()), p.GetObstacle()
		}
		break
	}
	if at := x.GetParticipant().GetPosition().GetFixTime(); at != nil && sub.at != history.Latest {
		x.PositionAgeSeconds = new(max(0, sub.at.Time().Sub(at.AsTime()).Seconds()))
	}
	if version := x.session.GetCriteriaVersion(); version != 0 && x.session.GetReleaseTime() == nil {
		terms, err := s.engine.History.Criteria(ctx, sub.key, version, sub.at)
		x.systems = terms.GetSystems()
		return err
	}
	return nil
}

package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/gateway/internal/slips"
	"mcgw.example/mcgw/store"
)

// previewNames is how many users a preview names in each list.
const previewNames = 1000

// Preview says what criteria would do in each system, and changes nothing.
func (e *Engine) Preview(
	ctx context.Context, req *adminv1.PreviewCriteriaRequest,
) (*adminv1.PreviewCriteriaResponse, error) {
	r, service, callType := e.Read(), req.GetService(), req.GetCallType()
	session := &store.Session{}
	if req.GetSessionId() != "" {
		var err error
		if session, err = r.Find(req.GetSessionId()); err != nil {
			return nil, err
		}
		if session.Primary != r.Self {
			return nil, refusal.New(refusal.NotAuthorized,
				"the criteria of session %s are for %s to change", session.ID, session.Primary)
		}
		service, callType = session.Description.Message.GetService(), session.Description.Message.GetCallType()
	} else if service == 0 {
		return nil, refusal.New(refusal.Invalid, "give a service, or a session to compare with")
	}
	var initiator mcid.ID
	if req.GetInitiator() != "" {
		var err error
		if initiator, err = mcid.Parse(req.GetInitiator()); err != nil {
			return nil, refusal.New(refusal.Invalid, "initiator: %v", err)
		}
	}
	terms, warnings, err := criteria.Normalize(req.GetCriteria())
	var narrowed store.Criteria
	if err == nil {
		narrowed, err = r.Narrow(terms)
		terms = narrowed.Terms.Message
	}
	if err != nil {
		return nil, adhoc.Warn(service, err)
	}
	asked, err := r.Asked(terms, service)
	if err != nil {
		return nil, err
	}

	previews := make([]*adminv1.SystemPreview, len(asked))
	var asking sync.WaitGroup
	for i, system := range asked {
		asking.Go(func() {
			if system == r.Self {
				users, fails, result := e.matches(ctx, r.Self, r.ScopeOfOwn(&narrowed), callType, ownMatches(r, session.ID))
				previews[i] = compare(r, session, result, users, fails)
			} else {
				previews[i] = e.previewAt(ctx, r, session, system, &federationv1.PreviewCriteriaRequest{
					Epoch: r.Epoch(), Service: service, CallType: callType, SessionId: string(session.ID),
					Criteria: terms, AskedCircles: adhoc.AskedCircles(&narrowed),
				})
			}
		})
	}
	var missed directory.Missed
	found := e.findSlips(ctx, session.ID,
		slips.Request{Criteria: terms, Urgent: store.IsUrgent(callType), Initiator: initiator, Missed: &missed})
	asking.Wait()
	for leg := range r.Legs(session.ID) {
		if !slices.Contains(asked, leg.System) {
			previews = append(previews, compare(r, session, &adhocv1.SystemResult{System: string(leg.System)}, nil,
				func(*store.Participant) bool { return true }))
		}
	}
	return &adminv1.PreviewCriteriaResponse{
		ResultingCriteria: terms, Systems: previews, AreaWarnings: warnings, Warnings: found,
		Users: e.previewedUsers(r, session, previews, missed),
	}, nil
}

// previewedUsers says where this system's part of a preview falls on the map.
func (e *Engine) previewedUsers(
	r adhoc.Reader, session *store.Session, previews []*adminv1.SystemPreview, missed directory.Missed,
) (users []*adminv1.PreviewedUser) {
	i := slices.IndexFunc(previews, func(p *adminv1.SystemPreview) bool { return p.GetResult().GetSystem() == string(r.Self) })
	if i < 0 || previews[i].GetResult().GetPending() || previews[i].GetResult().GetRefusal() != nil {
		return nil
	}
	own := previews[i]
	// Those to be removed are named in the participants' order, so beyond the last name it is not known who stays.
	var stay []string
	unnamed, remove := int(own.GetRemoveCount()) > len(own.GetRemove()), own.GetRemove()
	for p := range r.Participants(session.ID, "") {
		if len(stay) == previewNames || unnamed && len(remove) == 0 {
			break
		}
		if len(remove) > 0 && remove[0] == string(p.User) {
			remove = remove[1:]
		} else if p.System == r.Self && r.Rule(session, p).Belongs {
			stay = append(stay, string(p.User))
		}
	}
	list := func(effect adminv1.PreviewEffect, names []string) {
		for _, user := range names[:min(len(names), previewNames)] {
			users = append(users, &adminv1.PreviewedUser{User: user, Effect: effect, Position: e.Directory.Position(mcid.ID(user))})
		}
	}
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_ADDED, own.GetAdd())
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_STAYS, stay)
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_DROPPED, own.GetRemove())
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_MISSED_OLD, adhoc.Texts(missed.Old))
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_MISSED_INACCURATE, adhoc.Texts(missed.Doubtful))
	list(adminv1.PreviewEffect_PREVIEW_EFFECT_MISSED_UNPLACED, adhoc.Texts(missed.Unplaced))
	return users
}

// matches returns this system's users who would come to match a scope, in order,
// and says of a participant whether the verdict would be no match. matched is
// those who match today.
func (e *Engine) matches(
	ctx context.Context, asker mcid.System, scope adhoc.Scope, callType adhocv1.CallType, matched []directory.Match,
) (users []mcid.ID, fails func(*store.Participant) bool, result *adhocv1.SystemResult) {
	run, err := e.compile(scope)
	if e.Terms().Config().Evaluator == config.EvaluatorServer {
		err = refusal.New(refusal.NotSupported, "the MC server of %s evaluates criteria, and gives no previews", e.Terms().Self)
	}
	if result = run.result; err != nil {
		result.Refusal = refusal.From(err).Proto()
		return nil, nil, result
	}
	var staying []mcid.ID
	given := directory.Determination{Owner: asker, Matcher: run.enter, Urgent: store.IsUrgent(callType), Matched: matched}
	if users, result.Pending = e.Directory.Preview(ctx, given); run.stay != nil && !result.Pending {
		given.Matcher = run.stay
		staying, result.Pending = e.Directory.Preview(ctx, given)
	}
	result.MatchCount = int32(len(users))
	return users, func(p *store.Participant) bool {
		_, enters := slices.BinarySearch(users, p.User)
		_, stays := slices.BinarySearch(staying, p.User)
		return !enters && (!stays || !p.Match && !p.Live())
	}, result
}

// compare applies the membership rule to the verdicts that a system would give:
// a match for the users named, and none where fails says so.
func compare(
	r adhoc.Reader, session *store.Session, result *adhocv1.SystemResult, named []mcid.ID, fails func(*store.Participant) bool,
) *adminv1.SystemPreview {
	preview := &adminv1.SystemPreview{Result: result}
	if result.GetPending() || result.GetRefusal() != nil {
		return preview
	}
	list := func(names *[]string, count *int32, user mcid.ID) {
		if *count++; len(*names) < previewNames {
			*names = append(*names, string(user))
		}
	}
	for _, user := range named {
		if r.Participant(session.ID, user) == nil {
			list(&preview.Add, &preview.AddCount, user)
		}
	}
	for p := range r.Participants(session.ID, "") {
		if string(p.System) != result.GetSystem() {
			continue
		}
		switch now, then := r.Rule(session, p).Belongs, adhoc.WouldBelong(session, *p, !fails(p)); {
		case then && !now:
			list(&preview.Add, &preview.AddCount, p.User)
		case now && !then:
			list(&preview.Remove, &preview.RemoveCount, p.User)
		}
	}
	return preview
}

func (e *Engine) previewAt(
	ctx context.Context, r adhoc.Reader, session *store.Session, partner mcid.System, req *federationv1.PreviewCriteriaRequest,
) *adminv1.SystemPreview {
	got, err := e.ask(ctx, partner, req, r.Policy.PartnerTimeout)
	if err != nil {
		return &adminv1.SystemPreview{Result: &adhocv1.SystemResult{System: string(partner), Refusal: refusal.From(err).Proto()}}
	}
	response := got.(*federationv1.PreviewCriteriaResponse)
	result := cmp.Or(response.GetResult(), &adhocv1.SystemResult{})
	result.System = string(partner)
	leaving := slices.Sorted(slices.Values(response.GetRemove()))
	preview := compare(r, session, result, nil, func(p *store.Participant) bool {
		_, leaves := slices.BinarySearch(leaving, string(p.User))
		return leaves || !p.Match
	})
	preview.AddCount += response.GetAddCount()
	return preview
}

// previewFor answers a partner's preview, if the agreement allows.
func (e *Engine) previewFor(
	ctx context.Context, from mcid.System, req *federationv1.PreviewCriteriaRequest,
) (proto.Message, error) {
	r := e.Read()
	if err := r.AcceptsPreview(from, req); err != nil {
		return nil, err
	}
	scope, err := r.ScopeOfForeign(new(adhoc.Foreign(req.GetCriteria(), req.GetAskedCircles())))
	if err != nil {
		return &federationv1.PreviewCriteriaResponse{
			Epoch: r.Epoch(), Result: &adhocv1.SystemResult{System: string(r.Self), Refusal: refusal.From(err).Proto()},
		}, nil
	}
	session, callType := r.Session(mcid.Session(req.GetSessionId())), req.GetCallType()
	compared := session != nil && session.Primary == from && r.Determination(session.ID) != nil
	var matched []directory.Match
	if compared {
		callType, matched = session.Description.Message.GetCallType(), ownMatches(r, session.ID)
	}
	users, leaves, result := e.matches(ctx, from, scope, callType, matched)
	response := &federationv1.PreviewCriteriaResponse{Epoch: r.Epoch(), Result: result, AddCount: int32(len(users))}
	if !compared || result.GetPending() || result.GetRefusal() != nil {
		return response, nil
	}
	for p := range r.Participants(session.ID, "") {
		if p.Match && leaves(p) {
			response.Remove = append(response.Remove, string(p.User))
		} else if _, enters := slices.BinarySearch(users, p.User); p.Match && enters {
			response.AddCount--
		}
	}
	return response, nil
}

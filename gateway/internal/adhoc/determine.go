package adhoc

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// determine stores criteria, and has this system's evaluator take them up. While
// it may not, the evaluator goes on with the last ones that it could.
func (s *session) determine(c store.Criteria) {
	stored, old := s.Criteria(s.id), s.Determination(s.id)
	if old == nil {
		s.startFromAlert(&c)
	} else {
		succeed(&c, stored)
	}
	c.AreaLimit = s.areaLimit(&c)
	d := store.Determination{Session: s.id, Version: c.Version, Accepted: c.Version}
	if err := s.role.mayEvaluate(&c); err == nil {
		c.Earlier = nil
	} else if d.Accepted, d.Refusal.Message = 0, refusal.From(err).Proto(); c.Earlier != nil && s.role.mayEvaluate(c.Earlier) == nil {
		d.Accepted = c.Earlier.Version
	}
	if stored == nil || *stored != c {
		s.PutCriteria(c)
	}

	continues := old != nil && old.Accepted == d.Accepted
	if continues && old.Version == d.Version && proto.Equal(old.Refusal.Message, d.Refusal.Message) {
		return
	}
	if d.Token = s.NewStamp(); continues {
		d.Token, d.Shortfall = old.Token, old.Shortfall
	}
	s.PutDetermination(d)
	if refused := d.Refusal.Message; refused != nil {
		s.note(eventRefusal, s.gateway(), gatewayOf(s.row.Primary), refused.GetMessage())
	}
	switch {
	case d.Accepted == 0:
		s.takeEvaluation(d, Verdicts{Whole: true, Result: &adhocv1.SystemResult{System: string(s.Self)}})
	case continues && old.Result.Message != nil:
		s.takeEvaluation(d, Verdicts{Result: unrefused(old.Result.Message)})
	}
}

// unrefused returns a stored result as the evaluator gave it.
func unrefused(result *adhocv1.SystemResult) *adhocv1.SystemResult {
	result = proto.CloneOf(result)
	result.Refusal, result.AcceptedVersion = nil, 0
	return result
}

// succeed gives criteria what this system has learned under those that it had: the
// last version that it accepted, and for the same version the size limit.
func succeed(c, stored *store.Criteria) {
	if stored.Version == c.Version {
		c.Earlier, c.AreaLimit = stored.Earlier, max(c.AreaLimit, stored.AreaLimit)
	} else {
		c.Earlier = cmp.Or(stored.Earlier, stored)
	}
}

// Determined takes verdicts from this system's own evaluator (7.17.3.1.5). At
// the primary they then go the way of any partner's; at a partner they are
// stored, and so owed to the primary (7.17.3.2.4).
func (t Tx) Determined(id mcid.Session, token store.Stamp, v Verdicts) {
	if d := t.Determination(id); d != nil && d.Token == token {
		s := t.open(t.Session(id))
		s.takeEvaluation(*d, v)
		s.finish()
	}
}

func (s *session) takeEvaluation(d store.Determination, v Verdicts) {
	if u := s.Uplink(s.id); u != nil && len(u.Domains) > 0 {
		v.Add = slices.DeleteFunc(slices.Clone(v.Add), func(user mcid.ID) bool { return !slices.Contains(u.Domains, user.Domain()) })
	}
	v = s.rationOwn(&d, v)
	if v.Result != nil && d.Refusal.Message != nil {
		v.Result = proto.CloneOf(v.Result)
		v.Result.Refusal, v.Result.AcceptedVersion = d.Refusal.Message, d.Accepted
	}
	v.Result = withLimit(v.Result, &d.Shortfall)
	s.role.takeOwnVerdicts(v)
	if v.Result != nil {
		d.Result.Message, d.Evaluated = v.Result, 0
		s.PutDetermination(d)
	}
}

// OwnResult returns how this system has dealt with a session's criteria, or nil
// if it is not asked to.
func (r Reader) OwnResult(id mcid.Session) *adhocv1.SystemResult {
	switch d := r.Determination(id); {
	case d == nil:
		return nil
	case d.Result.Message == nil:
		return &adhocv1.SystemResult{System: string(r.Self), Pending: true}
	default:
		result := proto.CloneOf(d.Result.Message)
		result.MatchCount = int32(r.Summary(id).Of(r.Self).Matches)
		return result
	}
}

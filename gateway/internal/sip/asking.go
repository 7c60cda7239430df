package sip

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// Here we ask the server's participating function who matches, as a controlling function
// does (TS 24.379 17.4.6). That is only with `evaluator: server`.

const (
	// determineWithin is how soon after an attachment the gateway hands over the criteria that still hold.
	determineWithin = 5 * time.Second
	// earlierTexts is how many criteria are remembered, to know a result that answers one of them.
	earlierTexts = 8
)

// asking is the server's determination for one session. It is stored so that the
// server is told to stop, even if the session ends while the gateway is down.
type asking struct {
	Session string     `cbor:"1,keyasint"`
	Service mc.Service `cbor:"2,keyasint"`

	// determine is nil until the gateway has handed it over, and once it has said to stop.
	determine *localv1.Determine
	stopping  bool
	earlier   []string
	sequence  uint64
	// askAt is when the server is to be asked, and awaited says that it owes a result.
	askAt   store.Instant
	awaited bool
	// whole says that the gateway has a whole set to build on. Until then, early has those who were added.
	whole bool
	early map[string]bool
	// refusal is the last that was passed on.
	refusal string
}

func (g *group) determine(d *localv1.Delivery) {
	a := &asking{Session: d.GetSessionId(), Service: mc.ServiceOf(d.GetDescription().GetService()), determine: d.GetDetermine(), askAt: now()}
	if old := g.asking; old != nil {
		a.earlier = old.earlier[max(0, len(old.earlier)-earlierTexts):]
		a.earlier = append(a.earlier, strings.TrimSpace(old.determine.GetText()))
	}
	g.asking, g.urgent = a, store.IsUrgent(d.GetDescription().GetCallType())
	if _, err := criteria.Write(a.determine.GetCriteria()); err != nil {
		a.askAt = 0
		g.refuseCriteria(a, refusal.From(err).Proto())
	}
}

func (g *group) stopDetermining(session string) {
	if a := g.asking; a != nil && a.Session == session {
		g.asking = &asking{Session: session, Service: a.Service, stopping: true}
	}
}

// expectDetermine stops the server unless a new attachment hands the criteria over again.
func (g *group) expectDetermine() {
	if a := g.asking; a != nil {
		g.after(determineWithin, func() {
			if up, _ := g.probe.state(); up && g.asking == a && !a.stopping {
				g.stopAsking(a.Session)
				g.stopDetermining(a.Session)
			}
		})
	}
}

// ask sends the question or the stop, if one is due.
func (g *group) ask(a *asking) {
	kind := mc.GetUserList
	if a.stopping {
		kind = mc.Stop
	} else if a.askAt == 0 || now() < a.askAt {
		g.wakeAt(a.askAt)
		return
	}
	a.askAt, a.awaited = 0, true
	_, participating := g.identities(a.Service)
	info := mc.NewInfo(a.Service).Set(mc.RequestURI, string(g.id)).SetKind(kind).SetCriteria(a.determine.GetText())
	g.sendListing(&errand{session: a.Session, about: string(kind), service: a.Service, to: participating, content: mc.Write(info.Part())},
		func(v *message.Verdict) time.Duration {
			if g.asking != a {
				return 0
			}
			return g.asked(a, v)
		})
}

// asked takes the answer, and returns how long to wait before the next MESSAGE.
func (g *group) asked(a *asking, v *message.Verdict) time.Duration {
	wait, passing := retryAfter(v)
	switch {
	case a.stopping:
		if !passing {
			g.asking = nil
		}
		return wait
	case !a.awaited: // The result has overtaken the answer.
		return 0
	case v.Status.Success():
	case a.Service.Warns(v, mc.WarnCannotDetermine): // The server holds nothing now, so latecomers are found only by asking again.
		if a.refusal != nobodyMatches {
			_, err := g.report(a, &localv1.ReportMatchesRequest{Replace: true, Complete: true})
			g.check("report that nobody matches", err)
		}
		a.refusal = nobodyMatches
	default:
		g.refuseCriteria(a, refusalOf(v, refusal.CannotDetermineParticipants))
	}
	a.askAt = now().Add(cmp.Or(wait, g.config().AskAgain))
	return 0
}

const nobodyMatches = "nobody matches"

func (g *group) refuseCriteria(a *asking, why *adhocv1.Refusal) {
	if a.refusal != why.GetMessage() {
		_, err := g.report(a, &localv1.ReportMatchesRequest{Refusal: why})
		g.check("report a refusal", err)
		a.refusal, a.whole = why.GetMessage(), false
	}
}

func (g *group) report(a *asking, req *localv1.ReportMatchesRequest) (*localv1.ReportMatchesResponse, error) {
	req.SessionId, req.DeterminationId, req.Sequence = a.Session, a.determine.GetDeterminationId(), a.sequence+1
	response, err := g.Local.ReportMatches(g.ctx, req)
	if err == nil {
		a.sequence, a.whole, a.refusal = a.sequence+1, a.whole || req.GetComplete(), ""
	}
	return response, err
}

// takeList takes the server's result, add or remove.
func (g *group) takeList(m *message.Message, kind mc.Kind, body *mc.Body) {
	a := g.asking
	switch {
	case a == nil || a.stopping:
		g.reply("", m, string(kind), body.Info.Service.Forbid(mc.WarnNoSuchGroup, "nobody is being looked for in the group %s", g.id), "")
	case a.determine == nil:
		g.reply(a.Session, m, string(kind), message.Refuse(message.ServerError, "the gateway is about to ask again").With(retrySoon), "")
	default:
		g.reply(a.Session, m, string(kind), g.applyList(a, kind, body), "")
	}
}

func (g *group) applyList(a *asking, kind mc.Kind, body *mc.Body) *message.Verdict {
	req, users := &localv1.ReportMatchesRequest{}, body.Users()
	switch echo := strings.TrimSpace(body.Info.Criteria()); {
	case kind == mc.UserList && echo != "" && echo != strings.TrimSpace(a.determine.GetText()) && slices.Contains(a.earlier, echo):
		return message.Refuse(message.OK, "the criteria have changed since, and only their result counts")
	case kind == mc.UserList:
		req.Add, req.Replace, req.Complete = slices.AppendSeq(users, maps.Keys(a.early)), true, true
		a.early, a.awaited, a.askAt = nil, false, 0
	case !a.whole: // It has overtaken the result, which may not have these users.
		return a.keepEarly(kind, users)
	case kind == mc.Add:
		req.Add = users
	default:
		req.Remove = users
	}
	response, err := g.report(a, req)
	switch refused := response.GetRefused(); {
	case err != nil:
		return verdictOf(err)
	case len(refused) == 0:
		return nil
	case len(refused) == len(users) && kind != mc.UserList:
		return a.Service.Forbid(mc.WarnCannotDetermine, "%s", refused[0].GetRefusal().GetMessage())
	default:
		return message.Refuse(message.OK, "%d entries were left out; the first: %s", len(refused), refused[0].GetRefusal().GetMessage())
	}
}

func (a *asking) keepEarly(kind mc.Kind, users []string) *message.Verdict {
	if len(a.early)+len(users) > maxQueued {
		return message.Refuse(message.ServerError, "too many users were added or removed before the list of those who match; send that list first").With(retrySoon)
	}
	if a.early == nil {
		a.early = map[string]bool{}
	}
	for _, user := range users {
		if a.early[user] = true; kind == mc.Remove {
			delete(a.early, user)
		}
	}
	return nil
}

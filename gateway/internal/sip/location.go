package sip

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Location reports feed the gateway's directory. They have a queue of their own, under
// the group ID that no group has, so that they keep their order and hold up no call.

// report is a location report that has yet to reach the gateway.
type report struct {
	request  *message.Message
	position *adhocv1.Position
}

func (t *term) location(m *message.Message, body *mc.Body) error {
	position, err := body.Location()
	switch {
	case err != nil:
		return err
	case t.Engine.Terms().Config().Evaluator != config.EvaluatorGateway:
		return message.Refuse(message.Forbidden, "the gateway uses no positions, as its config says `evaluator: server`")
	case position == nil:
		return message.Refuse(message.NotAcceptableHere, "the location body has no report with a coordinate, and the gateway cannot use cells")
	}
	position.User = cmp.Or(position.GetUser(), mc.ID(body.Info.Get(mc.CallingUser)), mc.ID(senderOf(m)))
	t.post("", func(g *group) { g.reports = append(g.reports, report{m, position}) })
	return nil
}

func (g *group) updatePositions() {
	reports := g.reports
	if g.reports = nil; len(reports) == 0 {
		return
	}
	req := &localv1.UpdatePositionsRequest{}
	for _, r := range reports {
		req.Positions = append(req.Positions, r.position)
	}
	response, err := g.Local.UpdatePositions(g.ctx, req)
	refusals := byIndex(response.GetRefused())
	for i, r := range reports {
		g.respond(r.request, cmp.Or(verdictOf(cmp.Or(err, refusals[i])), &message.Verdict{Status: message.OK}))
	}
}

package sip

import (
	"cmp"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Each connection's messages are checked and sorted here, in their order, and then
// wait in the queue of their group.

const (
	// maxQueued is how much may wait in all queues before new requests are put off.
	maxQueued = 50_000
	// startingUp is for how long a message waits for a process that is about to lead.
	startingUp = 2 * time.Second
)

func (a *Agent) receive(m *message.Message, fault *message.Verdict) {
	a.count("received", m)
	answerable := m.Status == 0 && m.Method != message.Ack && len(m.Via) > 0
	switch {
	case fault != nil && answerable:
		m.From.URI, m.To.URI = cmp.Or(m.From.URI, anonymous), cmp.Or(m.To.URI, anonymous)
		a.respond(m, fault)
		return
	case fault != nil:
		a.complain("dropped a SIP message that cannot be answered", "fault", fault.Cause)
		return
	case m.Status != 0 && m.Method == message.Options:
		a.probe.hear()
		return
	case m.Status != 0:
		a.probe.respond(m.Flow)
	}
	var err error = message.Refuse(message.ServiceUnavailable, "this gateway is a standby, or is starting or stopping").With(retrySoon)
	if t := a.awaitTerm(); t != nil && m.Status != 0 {
		t.response(m)
	} else if t != nil {
		err = t.request(m)
	}
	if err != nil && answerable {
		a.respond(m, verdictOf(err))
	}
}

const anonymous = "sip:anonymous@anonymous.invalid"

var retrySoon = message.Seconds("Retry-After", time.Second)

// awaitTerm returns nil on a standby. To refuse a BYE while the journal loads would leave its leg up.
func (a *Agent) awaitTerm() *term {
	for began := time.Now(); a.term.Load() == nil && time.Since(began) < startingUp; time.Sleep(5 * time.Millisecond) {
		if state := a.Engine.Store.State(); state != "loading" && state != "leader" {
			break
		}
	}
	return a.term.Load()
}

func (t *term) response(m *message.Message) {
	if !t.route(m) {
		t.stray(m)
	}
}

// stray takes a message of a dialog that is not here.
func (t *term) stray(m *message.Message) {
	switch {
	case m.Status.Success() && m.Method == message.Invite:
		e := t.env(mc.MCPTT, "", false)
		dialog.Disown(e, m)
		for _, sent := range e.Sent {
			t.send(sent)
		}
	case m.Status == 0 && m.Method != message.Ack:
		t.respond(m, message.Refuse(message.NoSuchDialog, "the gateway has no such dialog or transaction"))
	}
}

// request returns the refusal of a request, unless a group or a stray's answer has taken it.
func (t *term) request(m *message.Message) error {
	if up, _ := t.probe.state(); !up {
		wake.Up(t.probe.stirred)
	}
	if err := checkRequest(m); err != nil {
		return err
	}
	initial := m.To.Tag == "" && slices.Contains([]message.Method{message.Invite, message.Instant, message.Subscribe, message.Options}, m.Method)
	if initial && m.Method == message.Options {
		return &message.Verdict{Status: message.OK, Headers: message.Headers{message.Allow, {Name: "Supported", Value: "timer"}}}
	}
	if m.Method == message.Invite {
		t.send(m.Reply(message.Trying, "", message.Content{}))
	}
	switch {
	case (m.Method != message.Instant || !initial) && t.route(m):
		return nil
	case !initial:
		t.stray(m)
		return nil
	case t.overloaded():
		return message.Refuse(message.ServerError, "the gateway is overloaded; repeat the request").With(retrySoon)
	}
	body, err := mc.Read(m.Content)
	switch {
	case err != nil:
		return err
	case m.Method == message.Instant:
		return t.instant(m, body)
	case m.Method == message.Subscribe:
		return t.subscribe(m, body)
	}
	return t.invite(m, body)
}

func checkRequest(m *message.Message) error {
	if !(message.Headers{message.Allow}).Has("Allow", string(m.Method)) || string(m.Method) != strings.ToUpper(string(m.Method)) {
		return message.Refuse(message.MethodNotAllowed, "the gateway takes no %.20s", m.Method).With(message.Allow)
	}
	required := slices.DeleteFunc(m.Headers.List("Require"), func(option string) bool {
		return slices.Contains([]string{"timer", "recipient-list-invite", "recipient-list-message", "resource-priority"}, strings.ToLower(option))
	})
	if list := strings.Join(required, ", "); list != "" && m.Method != message.Ack && m.Method != message.Cancel {
		return message.Refuse(message.BadExtension, "the gateway does not support %.100s", list).With(message.Header{Name: "Unsupported", Value: list})
	}
	return nil
}

func errNoInfo() error {
	return message.Refuse(message.UnsupportedMediaType, "the request has no info body of MCPTT, MCVideo or MCData").With(message.Header{
		Name: "Accept", Value: "multipart/mixed, application/sdp, application/resource-lists+xml, application/vnd.3gpp.mcptt-info+xml, " +
			"application/vnd.3gpp.mcvideo-info+xml, application/vnd.3gpp.mcdata-info+xml",
	})
}

// idIn returns the ID in a field of the info body.
func idIn(body *mc.Body, field mc.Field, what string) (mcid.ID, error) {
	if body.Info == nil {
		return "", errNoInfo()
	}
	text := body.Info.Get(field)
	if text == "" {
		return "", message.Refuse(message.BadRequest, "the info body does not name the %s", what)
	}
	id, err := mcid.Parse(mc.ID(text))
	if err != nil {
		return "", message.Refuse(message.BadRequest, "the %s: %v", what, err)
	}
	return id, nil
}

// invitee returns the group and the user of a controlling function's INVITE or alert.
func invitee(body *mc.Body) (group, user mcid.ID, err error) {
	group, groupErr := idIn(body, mc.CallingGroup, "calling group")
	user, userErr := idIn(body, mc.RequestURI, "invited user")
	_, callerErr := idIn(body, mc.CallingUser, "calling user")
	return group, user, cmp.Or(groupErr, userErr, callerErr)
}

func (t *term) invite(m *message.Message, body *mc.Body) error {
	if body.Info == nil {
		return errNoInfo()
	}
	contact := m.Headers.Get("Contact")
	_, focus := message.Param(contact, "isfocus")
	switch adHoc, word := body.Info.AdHoc(); {
	case !adHoc:
		return body.Info.Service.Forbid(mc.WarnNotSupported, "the gateway carries ad hoc groups only, and this session's type is %.40q", word)
	case body.SDP == "":
		return message.Refuse(message.NotAcceptableHere, "the INVITE has no SDP offer")
	case message.URIOf(contact) == "":
		return message.Refuse(message.BadRequest, "the INVITE has no Contact")
	case !focus:
		return t.rejoin(m, body)
	}
	id, user, err := invitee(body)
	if err == nil {
		k := keyOf(m.Method, m.CallID, m.From.Tag)
		t.post(id, func(g *group) { g.invited(k, user, m, body) }, k)
	}
	return err
}

func (t *term) rejoin(m *message.Message, body *mc.Body) error {
	user, err := idIn(body, mc.CallingUser, "calling user")
	if err != nil {
		return err
	}
	d := t.sessionAt(m, body)
	if _, _, err := invitee(body); err == nil && (d == nil || d.GetServerDecides()) && t.ours(body.Info.Get(mc.CallingGroup)) &&
		!t.ours(body.Info.Get(mc.RequestURI)) {
		return body.Info.Service.Forbid(mc.WarnNoFocus, "an invitation's Contact needs isfocus")
	}
	if d == nil {
		return message.Refuse(message.NotFound, "the Request-URI is not the identity of a live session")
	}
	k := keyOf(m.Method, m.CallID, m.From.Tag)
	t.post(mcid.ID(d.GetGroupId()), func(g *group) { g.rejoin(k, user, d, m, body) }, k)
	return nil
}

func (t *term) ours(text string) bool {
	id, err := mcid.Parse(mc.ID(text))
	return err == nil && t.Engine.Terms().Ours(id.Domain())
}

// sessionAt returns the live call that a request names: by its Request-URI, or else by a group in its body.
func (t *term) sessionAt(m *message.Message, body *mc.Body) *adhocv1.Description {
	_, rest, _ := strings.Cut(m.URI, ":")
	session, _, _ := strings.Cut(rest, "@")
	for _, req := range []*localv1.DescribeSessionRequest{
		{SessionId: session}, {GroupId: mc.ID(body.Info.Get(mc.RequestURI))}, {GroupId: mc.ID(body.Info.Get(mc.CallingGroup))},
	} {
		if described, err := t.Local.DescribeSession(t.ctx, req); err == nil && !described.GetDescription().GetAlert() {
			return described.GetDescription()
		}
	}
	return nil
}

func (t *term) instant(m *message.Message, body *mc.Body) error {
	kind, unknown := body.Info.Kind()
	switch {
	case kind == "" && body.Info.Get(mc.Alert) != "":
		return t.alert(m, body)
	case kind == "" && body.HasLocation():
		return t.location(m, body)
	case body.Info == nil:
		return errNoInfo()
	case kind == "":
		return body.Info.Service.Forbid(mc.WarnNotSupported, "the gateway does not carry a MESSAGE of the kind %.80q", unknown)
	case (kind == mc.Add || kind == mc.Remove) && body.List == nil:
		return message.Refuse(message.BadRequest, "the MESSAGE has no resource list")
	}
	id, err := idIn(body, mc.RequestURI, "group")
	if err != nil {
		return err
	}
	t.post(id, func(g *group) {
		switch kind {
		case mc.GetUserList:
			g.getUserList(m, body)
		case mc.Stop:
			g.stopFinding(m)
		case mc.AlertCriteria:
			g.changeAlert(m, kind, body)
		default:
			g.takeList(m, kind, body)
		}
	})
	return nil
}

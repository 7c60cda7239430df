package adhoc

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

// verdict is a refusal as its caller sees it, with the warning for MCPTT and
// MCVideo, and that for MCData.
type verdict struct {
	reason     refusal.Reason
	code       codes.Code
	call, data int32
}

var (
	wantNotInitiate    = verdict{"NOT_AUTHORIZED", codes.PermissionDenied, 185, 238}
	wantNotModify      = verdict{"NOT_AUTHORIZED", codes.PermissionDenied, 190, 243}
	wantNotAuthorized  = verdict{"NOT_AUTHORIZED", codes.PermissionDenied, 0, 0}
	wantNotSupported   = verdict{"NOT_SUPPORTED", codes.FailedPrecondition, 186, 239}
	wantUndetermined   = verdict{"CANNOT_DETERMINE_PARTICIPANTS", codes.InvalidArgument, 187, 240}
	wantNotAllowed     = verdict{"NOT_ALLOWED_TO_PARTICIPATE", codes.PermissionDenied, 188, 241}
	wantTooMany        = verdict{"TOO_MANY_PARTICIPANTS", codes.ResourceExhausted, 189, 242}
	wantReleased       = verdict{"UNKNOWN_SESSION", codes.NotFound, 195, 247}
	wantUnknown        = verdict{"UNKNOWN_SESSION", codes.NotFound, 0, 0}
	wantNoAgreement    = verdict{"NOT_INTERCONNECTED", codes.FailedPrecondition, 179, 179}
	wantPartnerRefuses = verdict{"NOT_INTERCONNECTED", codes.FailedPrecondition, 180, 180}
	wantInactiveAlias  = verdict{"ALIAS_NOT_ACTIVE", codes.FailedPrecondition, 0, 0}
	wantInvalid        = verdict{"INVALID", codes.InvalidArgument, 0, 0}
	wantOverQuota      = verdict{"LIMIT_EXCEEDED", codes.ResourceExhausted, 0, 0}
	wantOutdated       = verdict{"OUTDATED", codes.Aborted, 0, 0}
)

// refuses checks that a request is refused, and that the store is as it was.
func (g *node) refuses(service adhocv1.Service, want verdict, request func() error) {
	g.t.Helper()
	before := g.store.View()
	err := request()
	if err == nil {
		g.t.Fatalf("the request succeeded; want %s", want.reason)
	}
	sent := status.Convert(err)
	e, warning := refusal.From(sent.Err()), want.call
	if service == adhocv1.Service_SERVICE_MCDATA {
		warning = want.data
	}
	if e == nil || e.Reason != want.reason || sent.Code() != want.code || e.Warning != warning {
		g.t.Errorf("got %v, %#v; want %v, %s and warning %d", sent.Code(), e, want.code, want.reason, warning)
	}
	if g.store.View() != before {
		g.t.Error("the refused request changed the store")
	}
}

func forEachService(t *testing.T, name string, test func(*trio, adhocv1.Service)) {
	t.Helper()
	for service := adhocv1.Service_SERVICE_MCPTT; service <= adhocv1.Service_SERVICE_MCDATA; service++ {
		t.Run(fmt.Sprint(name, "/", Word(service)), func(t *testing.T) { test(newTrio(t), service) })
	}
}

func TestARefusedSetUpChangesNothing(t *testing.T) {
	type (
		request = *adhocv1.Setup
		conf    = *config.Config
		terms   = *config.Agreement
	)
	lacks := func(right adhocv1.Right, callType adhocv1.CallType) func(*node, request) {
		return func(a *node, s request) { a.denied[ann], s.CallType = right, callType }
	}
	for name, test := range map[string]struct {
		want  verdict
		spoil func(*node, request)
	}{
		"no right to initiate": {wantNotInitiate, lacks(adhocv1.Right_RIGHT_INITIATE, 0)},
		"no right to emergency": {
			wantNotInitiate, lacks(adhocv1.Right_RIGHT_EMERGENCY, adhocv1.CallType_CALL_TYPE_EMERGENCY),
		},
		"no right to imminent peril": {
			wantNotInitiate, lacks(adhocv1.Right_RIGHT_IMMINENT_PERIL, adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL),
		},
		"a partner's initiator": {wantNotAuthorized, func(_ *node, s request) { s.Initiator = string(bob) }},
		"service off": {wantNotSupported, func(a *node, _ request) {
			a.configure(func(c conf, _ terms) { c.Policy.Services = nil })
		}},
		"a list and criteria": {wantUndetermined, func(_ *node, s request) { s.Criteria = medics() }},
		"neither":             {wantUndetermined, func(_ *node, s request) { s.Invitees = nil }},
		"criteria against policy": {wantUndetermined, func(a *node, s request) {
			s.Invitees, s.Criteria = nil, medics()
			a.configure(func(c conf, _ terms) {
				c.Policy.RequireAttributes = []config.Attribute{{Key: "role", Values: []string{"diver"}}}
			})
		}},
		"nobody may participate": {wantNotAllowed, func(a *node, s request) {
			a.denied[amy], s.Invitees = adhocv1.Right_RIGHT_PARTICIPATE, invitees(amy)
		}},
		"over the limit": {wantTooMany, func(a *node, _ request) {
			a.configure(func(c conf, _ terms) { c.Policy.MaxParticipants = 1 })
		}},
		"only strangers":    {wantNoAgreement, func(_ *node, s request) { s.Invitees = invitees(stranger) }},
		"an unknown system": {wantNoAgreement, func(_ *node, s request) { s.Invitees, s.Criteria = nil, medics("z") }},
		"a service not shared": {wantNoAgreement, func(a *node, s request) {
			s.Invitees = invitees(bob)
			a.configure(func(_ conf, b terms) { b.Services = nil })
		}},
		"criteria not to be sent": {wantNoAgreement, func(a *node, s request) {
			s.Invitees, s.Criteria = nil, medics("b")
			a.configure(func(_ conf, b terms) { b.SendCriteria = false })
		}},
		"too many sessions": {wantOverQuota, func(a *node, _ request) {
			a.configure(func(c conf, _ terms) { c.Limits.Sessions = 1 })
			a.start("first", setup(nil, amy))
		}},
		"an inactive alias":     {wantInactiveAlias, func(_ *node, s request) { s.FunctionalAlias = "sip:cook@a.example" }},
		"no SDP offer":          {wantInvalid, func(_ *node, s request) { s.SdpOffer = "" }},
		"a huge SDP offer":      {wantInvalid, func(_ *node, s request) { s.SdpOffer = strings.Repeat("x", maxOpaque+1) }},
		"no service":            {wantInvalid, func(_ *node, s request) { s.Service = 0 }},
		"an unknown service":    {wantInvalid, func(_ *node, s request) { s.Service = 99 }},
		"priority -1":           {wantInvalid, func(_ *node, s request) { s.Priority = -1 }},
		"priority 256":          {wantInvalid, func(_ *node, s request) { s.Priority = 256 }},
		"an unknown call type":  {wantInvalid, func(_ *node, s request) { s.CallType = 99 }},
		"an empty location":     {wantInvalid, func(_ *node, s request) { s.Location = &adhocv1.Point{} }},
		"a malformed invitee":   {wantInvalid, func(_ *node, s request) { s.Invitees[1].User = "bob" }},
		"keys in the clear":     {wantInvalid, func(_ *node, s request) { s.Invitees[1].KeyMaterial = []byte{1} }},
		"required, not invited": {wantInvalid, func(_ *node, s request) { s.MustAcknowledge = []string{string(cat)} }},
	} {
		forEachService(t, name, func(n *trio, service adhocv1.Service) {
			s := setup(nil, amy, bob)
			s.Service = service
			test.spoil(n.a, s)
			n.a.refuses(service, test.want, func() error { return n.a.tryStart("s", s) })
		})
	}
}

func TestARefusedRequestLeavesTheSessionAsItWas(t *testing.T) {
	byAmy, byBob := Actor{User: string(amy)}, Actor{User: string(bob)}
	viaB := Actor{User: string(bob), Partner: "b"}
	asCook := Actor{User: string(ann), Alias: "sip:cook@a.example"}
	add := func(id string, actor Actor, users ...mcid.ID) func(Tx) error {
		return func(t Tx) error { return errorOf(t.ModifyParticipants(id, actor, invitees(users...), nil)) }
	}
	retarget := func(id string, actor Actor, systems ...string) func(Tx) error {
		return func(t Tx) error { return errorOf(t.ModifyCriteria(id, actor, medics(systems...))) }
	}
	release := func(id string, actor Actor, alert bool) func(Tx) error {
		return func(t Tx) error {
			if err := CheckKind(t.Session(mcid.Session(id)), alert); err != nil {
				return err
			}
			return errorOf(t.Release(id, actor))
		}
	}
	leave := func(id string, user mcid.ID) func(Tx) error {
		return func(t Tx) error { return errorOf(t.Leave(id, string(user))) }
	}
	rejoin := func(id string, user mcid.ID) func(Tx) error {
		return func(t Tx) error {
			_, _, err := t.Rejoin("sip:adhoc-"+id+"@a.example", string(user))
			return err
		}
	}
	for name, test := range map[string]struct {
		want      verdict
		amyLacks  adhocv1.Right
		atPartner bool
		request   func(Tx) error
	}{
		"add without the right":      {wantNotModify, adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS, false, add("s", byAmy, abe)},
		"criteria without the right": {wantNotModify, adhocv1.Right_RIGHT_MODIFY_CRITERIA, false, retarget("s", byAmy)},
		"release without the right":  {wantNotAuthorized, adhocv1.Right_RIGHT_RELEASE, false, release("s", byAmy, false)},
		"rejoin without the right":   {wantNotAllowed, adhocv1.Right_RIGHT_PARTICIPATE, false, rejoin("s", amy)},

		"add by a partner's user":      {want: wantNotModify, request: add("s", viaB, bea)},
		"criteria by a partner's user": {want: wantNotModify, request: retarget("s", viaB)},
		"release by a partner's user":  {want: wantNotAuthorized, request: release("s", viaB, false)},
		"criteria at a partner":        {want: wantNotModify, atPartner: true, request: retarget("s", byBob)},
		"release at a partner":         {want: wantNotAuthorized, atPartner: true, request: release("s", byBob, false)},
		"activity at a partner": {want: wantNotSupported, atPartner: true, request: func(t Tx) error {
			return t.Activity("s")
		}},

		"add after release":          {want: wantReleased, request: add("over", byAnn, abe)},
		"criteria after release":     {want: wantReleased, request: retarget("over", byAnn)},
		"release after release":      {want: wantReleased, request: release("over", byAnn, false)},
		"leave after release":        {want: wantReleased, request: leave("over", amy)},
		"rejoin after release":       {want: wantReleased, request: rejoin("over", amy)},
		"rejoin there after release": {want: wantReleased, atPartner: true, request: rejoin("over", bob)},
		"no such session":            {want: wantUnknown, request: add("never", byAnn, abe)},
		"no such group":              {want: wantUnknown, request: rejoin("never", amy)},

		"rejoin by an outsider":      {want: wantNotAllowed, request: rejoin("s", abe)},
		"rejoin when full":           {want: wantTooMany, request: rejoin("s", amy)},
		"too long a list":            {want: wantTooMany, request: add("s", byAnn, many(MaxList+1, "a")...)},
		"criteria for a stranger":    {want: wantNoAgreement, request: retarget("s", byAnn, "z")},
		"an inactive alias":          {want: wantInactiveAlias, request: add("s", asCook, abe)},
		"a partner's user asks here": {want: wantNotAuthorized, request: add("s", byBob, abe)},
		"nobody named":               {want: wantInvalid, request: add("s", byAnn)},
		"a malformed session ID":     {want: wantInvalid, request: add("s/1", byAnn, abe)},
		"leave without being in":     {want: wantInvalid, request: leave("s", abe)},
		"cancel a session":           {want: wantInvalid, request: release("s", byAnn, true)},
		"add and remove one user": {want: wantInvalid, request: func(t Tx) error {
			return errorOf(t.ModifyParticipants("s", byAnn, invitees(bob), removals(bob)))
		}},
	} {
		// Amy has left, and Bob has the only place.
		forEachService(t, name, func(n *trio, service adhocv1.Service) {
			for _, id := range []mcid.Session{"s", "over"} {
				s := setup(nil, amy, bob)
				s.Service = service
				n.a.start(id, s)
			}
			n.settle()
			n.a.release("over")
			n.leave("s", amy)
			n.settle()
			n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 1 })
			n.a.denied[amy] = test.amyLacks
			g := n.a
			if test.atPartner {
				g = n.b
			}
			g.refuses(service, test.want, func() error { return g.do(test.request) })
		})
	}
}

func TestAPartnerRefusesWhatItsAgreementDoesNotAllow(t *testing.T) {
	for name, test := range map[string]struct {
		want  verdict
		limit func(*config.Agreement)
	}{
		"sessions":   {wantPartnerRefuses, func(a *config.Agreement) { a.AcceptSessions = false }},
		"services":   {wantPartnerRefuses, func(a *config.Agreement) { a.Services = nil }},
		"criteria":   {wantPartnerRefuses, func(a *config.Agreement) { a.AcceptCriteria = false }},
		"attributes": {wantPartnerRefuses, func(a *config.Agreement) { a.Attributes = []string{"station"} }},
		"quota":      {wantOverQuota, func(a *config.Agreement) { a.MaxSessions = 0 }},
	} {
		forEachService(t, name, func(n *trio, service adhocv1.Service) {
			n.b.configure(func(_ *config.Config, a *config.Agreement) { test.limit(a) })
			n.match(true, bob)
			n.match(true, cat)
			s := setup(medics())
			s.Service = service
			n.a.start("s", s)
			request := n.a.read().Owed("s", "b").Request
			n.b.refuses(service, test.want, func() error { return errorOf(n.b.receive(n.a, request)) })

			n.expect("admit ann@a initiator", "join cat@c matches")
			result := n.a.read().Results("s")[1]
			if test.want == wantOverQuota {
				check(n.t, "pending, as a quota may free up", result.GetPending(), true)
			} else {
				check(n.t, "the partner's result", result.GetRefusal().GetReason(), string(test.want.reason))
			}
		})
	}
}

package sip

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/internal/sip/mc"
	"mcgw.example/mcgw/gateway/internal/sip/message"
)

// Here the server's controlling function asks who matches, and is told (TS 24.379
// 17.3.6.1, 17.3.5.2.1). Nothing in SIP orders those MESSAGEs, so one is under way at a time.

const (
	// listPiece is how many users an add or a remove names. A result is never cut.
	listPiece = 500
	// unknownTries is how often a server that does not know the group is tried, a second apart.
	unknownTries = 5
)

// finding is the partners' determination for one of the server's groups.
type finding struct {
	Session string     `cbor:"1,keyasint"`
	Service mc.Service `cbor:"2,keyasint"`
	// Controller is the identity of the function that has asked.
	Controller string `cbor:"3,keyasint"`
	// Told is the revision of the matches up to which it has been told all. So a restart does
	// not name again, and have rung again, those who have declined since.
	Told uint64 `cbor:"4,keyasint,omitempty"`

	version uint64
	// steps are the next MESSAGEs, and changes what has come since they were made, up to a revision.
	steps    []*step
	changes  map[string]bool
	revision uint64
}

// step is one MESSAGE to the controlling function. Once it is answered, that has been told up to revision, unless that is 0.
type step struct {
	kind     mc.Kind
	criteria string
	users    []string
	revision uint64
	unknown  int
}

func (g *group) getUserList(m *message.Message, body *mc.Body) {
	g.settle()
	service := body.Info.Service
	found, err := g.Local.FindUsers(g.ctx, &localv1.FindUsersRequest{
		GroupId: string(g.id), Service: service.Proto(), Criteria: &adhocv1.Criteria{Text: body.Info.Criteria()},
		Expiry: durationpb.New(g.config().FindingExpiry),
	})
	if err == nil {
		g.session = found.GetSessionId()
		g.finding = &finding{Session: g.session, Service: service, Controller: senderOf(m), version: found.GetCriteriaVersion()}
	}
	g.reply(g.session, m, string(mc.GetUserList), verdictOf(err), "")
}

// senderOf returns the SIP identity that a request asserts, or else its From.
func senderOf(m *message.Message) string {
	for _, asserted := range m.Headers.List("P-Asserted-Identity") {
		if uri := message.URIOf(asserted); strings.HasPrefix(strings.ToLower(uri), "sip") {
			return uri
		}
	}
	return m.From.URI
}

func (g *group) stopFinding(m *message.Message) {
	g.reply(g.session, m, string(mc.Stop), verdictOf(g.endFinding()), "")
}

func (g *group) endFinding() error {
	g.settle()
	_, err := g.Local.StopFinding(g.ctx, &localv1.StopFindingRequest{GroupId: string(g.id)})
	if err == nil {
		g.finding = nil
	}
	return err
}

func (g *group) takeMatches(d *localv1.Delivery) {
	f, m := g.finding, d.GetMatches()
	if m == nil || f == nil || f.Session != d.GetSessionId() || m.GetCriteriaVersion() < f.version {
		return
	}
	if f.revision = m.GetRevision(); m.GetWhole() {
		f.steps, f.changes = []*step{{kind: mc.UserList, criteria: m.GetCriteriaText(), users: m.GetAdd(), revision: f.revision}}, nil
		return
	}
	if f.changes == nil {
		f.changes = map[string]bool{}
	}
	for _, user := range m.GetRemove() {
		f.changes[user] = false
	}
	for _, user := range m.GetAdd() {
		f.changes[user] = true
	}
}

// plan makes steps of the changes. Those who are to come go first, as somebody is waiting for them.
func (f *finding) plan() {
	if len(f.steps) > 0 || len(f.changes) == 0 {
		return
	}
	var added, removed []string
	for _, user := range slices.Sorted(maps.Keys(f.changes)) {
		if f.changes[user] {
			added = append(added, user)
		} else {
			removed = append(removed, user)
		}
	}
	f.steps, f.changes = slices.Concat(pieces(mc.Add, added), pieces(mc.Remove, removed)), nil
	f.steps[len(f.steps)-1].revision = f.revision
}

func pieces(kind mc.Kind, users []string) (steps []*step) {
	for some := range slices.Chunk(users, listPiece) {
		steps = append(steps, &step{kind: kind, users: some})
	}
	return steps
}

// tell sends the next step, if there is one.
func (g *group) tell(f *finding) {
	if f.plan(); len(f.steps) == 0 {
		return
	}
	s := f.steps[0]
	info := mc.NewInfo(f.Service).Set(mc.RequestURI, string(g.id)).SetKind(s.kind).SetCriteria(s.criteria)
	content := mc.Write(info.Part(), mc.List(mc.Entries("", s.users...)))
	g.sendListing(&errand{session: f.Session, about: string(s.kind), service: f.Service, to: f.Controller, content: content},
		func(v *message.Verdict) time.Duration {
			if g.finding != f || len(f.steps) == 0 || f.steps[0] != s {
				return 0 // A new question or a new whole set has overtaken it.
			}
			return g.told(f, s, v)
		})
}

// told takes the answer to a step, and returns how long to wait before the next MESSAGE.
func (g *group) told(f *finding, s *step, v *message.Verdict) time.Duration {
	var instead []*step
	switch wait, passing := retryAfter(v); {
	case v.Status.Success():
	case passing:
		return wait
	case f.Service.Warns(v, mc.WarnNoSuchGroup):
		if s.unknown++; s.unknown < unknownTries {
			return time.Second // It may not have set its session up yet.
		}
		g.complain("the SIP server does not know a group that it asked about, so partners stop determining", "group", g.id)
		g.check("stop finding users", g.endFinding())
		return 0
	default:
		g.trouble("the server refused the %s for %s, with %d users: %v", s.kind, g.id, len(s.users), v)
		if s.kind == mc.UserList && len(s.users) > 0 { // It may have been too long.
			instead = pieces(mc.Add, s.users)
			instead[len(instead)-1].revision, s.revision = s.revision, 0
		}
	}
	f.steps, f.Told = append(instead, f.steps[1:]...), cmp.Or(s.revision, f.Told)
	return 0
}

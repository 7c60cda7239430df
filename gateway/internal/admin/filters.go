package admin

import (
	"cmp"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// A filter that can never hold is refused: an empty list would read as "there are none".

// sessionFilter is the filters of a request, with the names in them checked.
type sessionFilter struct {
	*adminv1.ListSessionsRequest
	self, partner mcid.System
	user          mcid.ID
}

func newSessionFilter(r adhoc.Reader, req *adminv1.ListSessionsRequest) (f sessionFilter, err error) {
	f = sessionFilter{ListSessionsRequest: req, self: r.Self}
	if f.partner, err = systemFilter(r, "partner", req.GetPartner()); req.GetIncludePast() {
		f.partner, err = mcid.System(strings.ToLower(req.GetPartner())), nil // It may be a partner of long ago.
	}
	if err == nil && req.GetUser() != "" {
		f.user, err = adhoc.ParseID("user", req.GetUser())
	}
	return f, cmp.Or(err, enumFilter("service", req.GetService()), enumFilter("state", req.GetState()), enumFilter("role", req.GetRole()))
}

func (f sessionFilter) passesKind(service adhocv1.Service, state adminv1.SessionState, role adminv1.Role) bool {
	return cmp.Or(f.GetService(), service) == service && cmp.Or(f.GetState(), state) == state && cmp.Or(f.GetRole(), role) == role
}

// passes applies the filters to a session in memory.
func (f sessionFilter) passes(r adhoc.Reader, row *store.Session) bool {
	if !f.passesKind(row.Description.Message.GetService(), adhoc.SessionState(row), r.Role(row)) ||
		f.partner != "" && !involves(r, row, f.partner) {
		return false
	}
	if f.user == "" {
		return true
	}
	p := r.Participant(row.ID, f.user)
	return p != nil && (p.Live() || p.Queued != 0 || f.GetIncludePast() && p.System != "")
}

// passesPast applies all but the user to a session from the history.
func (f sessionFilter) passesPast(session *adminv1.Session) bool {
	isPartner := func(part *adminv1.SessionSystem) bool { return part.GetSystem() == string(f.partner) }
	return f.passesKind(session.GetService(), session.GetState(), session.GetRole()) &&
		(f.partner == "" || f.partner == f.self || string(f.partner) == session.GetPrimary() || slices.ContainsFunc(session.GetSystems(), isPartner))
}

func involves(r adhoc.Reader, session *store.Session, system mcid.System) bool {
	return system == session.Primary || system == r.Self || r.Leg(session.ID, system) != nil
}

// systemFilter accepts no system, this one, a partner, or a former partner that is still in a session.
func systemFilter(r adhoc.Reader, field, text string) (mcid.System, error) {
	system := mcid.System(strings.ToLower(text))
	if system == "" || system == r.Self ||
		slices.ContainsFunc(r.Config().Partners, func(p config.Partner) bool { return p.ID == system }) {
		return system, nil
	}
	for session := range r.Sessions() {
		if involves(r, session, system) {
			return system, nil
		}
	}
	return "", refusal.New(refusal.Invalid, "%s: %.80q is neither %s nor one of its partners", field, text, r.Self)
}

func enumFilter(field string, value protoreflect.Enum) error {
	if value.Descriptor().Values().ByNumber(value.Number()) == nil {
		return refusal.New(refusal.Invalid, "%s: %d is not a %s", field, value.Number(), value.Descriptor().Name())
	}
	return nil
}

package admin

import (
	"cmp"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// A filter that can never hold is refused: an empty list would read as "there are none".

func sessionFilter(r adhoc.Reader, req *adminv1.ListSessionsRequest) (func(*store.Session) bool, error) {
	var user mcid.ID
	partner, err := systemFilter(r, "partner", req.GetPartner())
	if err == nil && req.GetUser() != "" {
		user, err = adhoc.ParseID("user", req.GetUser())
	}
	if err := cmp.Or(err, enumFilter("service", req.GetService()), enumFilter("state", req.GetState()),
		enumFilter("role", req.GetRole())); err != nil {
		return nil, err
	}
	takesPart := func(session *store.Session) bool {
		p := r.Participant(session.ID, user)
		return p != nil && (p.Live() || p.Queued != 0)
	}
	return func(session *store.Session) bool {
		return (req.GetService() == 0 || req.GetService() == session.Description.Message.GetService()) &&
			(req.GetState() == 0 || req.GetState() == sessionState(session)) &&
			(req.GetRole() == 0 || req.GetRole() == role(r, session)) &&
			(partner == "" || involves(r, session, partner)) &&
			(user == "" || takesPart(session))
	}, nil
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

package access

import (
	"cmp"
	"fmt"

	"google.golang.org/grpc/status"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
)

// auditedNames is how many users of a list the audit log names.
const auditedNames = 100

// audit records who asked for what, and how it ended. It picks the fields to
// log, so that no key, SDP, position or area can get there.
func (g *Guard) audit(c call, request, response any, err error) {
	if !c.audited {
		return
	}
	result := "ok"
	if refused := refusal.From(err); refused != nil {
		result = string(refused.Reason)
	} else if err != nil {
		result = status.Code(err).String()
	}
	attrs := []any{"caller", c.Name, "role", c.Kind.String(), "method", c.method, "result", result}
	text := func(key, value string) {
		if value != "" {
			attrs = append(attrs, key, fmt.Sprintf("%.255s", value))
		}
	}
	list := func(key string, names []string, count int) {
		if count > 0 {
			attrs = append(attrs, key, names, key+"_count", count)
		}
	}
	text("session", cmp.Or(sessionOf(request), sessionOf(response)))
	switch r := request.(type) {
	case *localv1.InviteUsersRequest:
		text("user", r.GetSetup().GetInitiator())
		list("add", usersOf(r.GetLegs()), len(r.GetLegs()))
	case *localv1.EndLegsRequest:
		text("group", r.GetGroupId())
		list("remove", usersOf(r.GetLegs()), len(r.GetLegs()))
	case *localv1.StopFindingRequest:
		text("group", r.GetGroupId())
	case interface{ GetSetup() *adhocv1.Setup }:
		text("user", r.GetSetup().GetInitiator())
		list("add", usersOf(r.GetSetup().GetInvitees()), len(r.GetSetup().GetInvitees()))
	case interface{ GetInitiator() string }:
		text("user", r.GetInitiator())
	case interface{ GetUser() string }:
		text("user", r.GetUser())
	case *federationv1.RejoinRequest:
		text("user", r.GetLastAnswer().GetUser())
	case *localv1.UpdateProfilesRequest:
		list("profiles", usersOf(r.GetProfiles()), len(r.GetProfiles()))
		list("delete", shortened(r.GetDelete(), func(user string) string { return user }), len(r.GetDelete()))
	case *adminv1.SetTitleRequest:
		text("title", r.GetTitle())
	case *adminv1.DeleteUsersRequest:
		list("delete", shortened(r.GetUsers(), func(user string) string { return user }), len(r.GetUsers()))
	case *adminv1.ImportUsersRequest:
		user := func(u *adminv1.User) string { return u.GetProfile().GetUser() }
		list("profiles", shortened(r.GetUsers(), user), len(r.GetUsers()))
		attrs = append(attrs, "validate_only", r.GetValidateOnly())
	}
	if r, ok := request.(*federationv1.RelayActionRequest); ok {
		text("operator", r.GetOperator())
		request = r.GetParticipants()
	}
	if r, ok := request.(interface {
		GetAdd() []*adhocv1.Invitee
		GetRemove() []*adhocv1.Removal
	}); ok {
		list("add", usersOf(r.GetAdd()), len(r.GetAdd()))
		list("remove", usersOf(r.GetRemove()), len(r.GetRemove()))
	}
	if r, ok := response.(interface{ GetRefused() []*adhocv1.RefusedUser }); ok {
		list("refused", usersOf(r.GetRefused()), len(r.GetRefused()))
	}
	if r, ok := response.(interface{ GetCriteriaVersion() uint64 }); ok && err == nil {
		attrs = append(attrs, "criteria_version", r.GetCriteriaVersion())
	}
	g.gateway.Audit.Info("call", attrs...)
}

func sessionOf(message any) string {
	switch m := message.(type) {
	case interface{ GetSessionId() string }:
		return m.GetSessionId()
	case interface{ GetContext() *federationv1.Context }:
		return m.GetContext().GetSessionId()
	case *adminv1.StartSessionResponse:
		return m.GetSession().GetSessionId()
	}
	return ""
}

func usersOf[E interface{ GetUser() string }](entries []E) []string {
	return shortened(entries, E.GetUser)
}

func shortened[E any](entries []E, name func(E) string) []string {
	names := make([]string, min(len(entries), auditedNames))
	for i := range names {
		names[i] = fmt.Sprintf("%.255s", name(entries[i]))
	}
	return names
}

package demo

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
)

const (
	floodGroup = "sip:flood@west.example"
	// floodCircle stands for the flood zone, as criteria in SIP have no polygons.
	floodCircle = "circle=47.591 7.59 2500"
)

// sipServers speak 3GPP's SIP. West's decides the call, and east's finds its own matches.
type sipServers struct {
	*demo
	called bool
}

// sipSystem describes a system whose server writes out each message, as it was on the wire.
func sipSystem(system mcid.System, wire io.Writer) rig.Spec {
	server := &rig.SIP{TLS: true, Observe: func(m *sipsim.Message, _ bool) { fmt.Fprintln(wire, m) }}
	for name, at := range cast[system] {
		server.Users = append(server.Users, sipUser(id(name, system), at))
	}
	return rig.Spec{ID: system, SIP: server}
}

func sipUser(id string, at place) sipsim.User {
	role, _, _ := strings.Cut(short(id), "-")
	return sipsim.User{ID: id, Traits: []string{"role=" + role}, Latitude: at[0], Longitude: at[1]}
}

func (*sipServers) diagram() string {
	return `  users - west server = SIP = west gateway ===== east gateway = SIP = east server - users
          (controlling)                                           (participating)`
}

func (s *sipServers) call(ctx context.Context, roles ...string) error {
	criteria := "role=" + strings.Join(roles, ",role=") + "," + floodCircle
	if s.called {
		return s.west.SIP.SetCriteria(ctx, floodGroup, criteria)
	}
	s.called = true
	return s.west.SIP.Call(ctx, sipsim.Call{Group: floodGroup, Caller: dispatcher, Criteria: criteria})
}

func (s *sipServers) drive(_ context.Context, name string, to place) error {
	s.east.SIP.Put(sipUser(id(name, east), to))
	return nil
}

func (s *sipServers) remove(_ context.Context, name string) error {
	s.west.SIP.Remove(floodGroup, id(name, west))
	return nil
}

func (s *sipServers) release(ctx context.Context) error { return s.west.SIP.Release(ctx, floodGroup) }

// joined takes east's users from east's server. Of west's own, SIP tells the gateway only of the caller.
func (s *sipServers) joined() (all, known []string) {
	own, known := s.west.SIP.Own(floodGroup), s.west.SIP.Joined(floodGroup)
	if len(own) > 0 {
		known = append(known, dispatcher)
	}
	return append(own, s.east.SIP.Joined(floodGroup)...), known
}

func (*sipServers) legend() string {
	return `Every message below is taken from the gateways' own event logs. What passes between a server and
its gateway is SIP, and is shown by its method or status.`
}

// row gives SIP's messages, and those between the gateways.
func (*sipServers) row(e *adminv1.Event) row { return row{message: sipMessage(e)} }

func sipMessage(e *adminv1.Event) string {
	// These two are recorded after what they cause. The gateway's own event stands in their place.
	early := map[string]string{"find_users": "MESSAGE get-userlist", "stop_finding": "MESSAGE release-notification"}
	switch {
	case early[e.GetType()] != "":
		return early[e.GetType()]
	case e.GetFrom().GetSystem() == string(west) && slices.Contains(slices.Collect(maps.Values(early)), e.GetDetail()):
		return ""
	case strings.HasPrefix(e.GetType(), "sip_") && len(e.GetUsers()) > 0:
		return e.GetDetail() + " (" + strings.Join(names(e.GetUsers()), ", ") + ")"
	case strings.HasPrefix(e.GetType(), "sip_"):
		return e.GetDetail()
	case e.GetFrom().GetSystem() != e.GetTo().GetSystem():
		return inWords(e)
	}
	return ""
}

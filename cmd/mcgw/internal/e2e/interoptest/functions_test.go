package interoptest

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"mcgw.example/mcgw/gateway/config"
)

const (
	getUserList = "get-userlist-*-request"
	userList    = "get-userlist-*-response"
	add         = "*-add-participants-request"
	remove      = "*-remove-participants-request"
	stop        = "*-release-notification-request"
)

// passes has one server send a MESSAGE, and checks that the other gets the same.
func passes(from, to *system, kind, criteria string, users ...string) {
	from.t.Helper()
	scenario := "message"
	if len(users) > 0 {
		scenario = "list"
	}
	heard := to.play("hear", to.Messages, nil)
	from.sends(scenario, from.service.about(kind, criteria, users...)).end()
	contains(from.t, heard.end(), append(users, strings.Replace(kind, "*", from.service.group, 1), group, criteria, from.service.family+"-info+xml")...)
}

func TestTheMessagesAboutWhoMatchesPassBetweenTheServers(t *testing.T) {
	for _, service := range services[:3] {
		t.Run(service.family, func(t *testing.T) {
			a, b := start(t, service)
			passes(a, b, getUserList, "role=medic")
			passes(b, a, userList, "role=medic", bob)
			passes(b, a, add, "", cy)
			passes(b, a, remove, "", bob)
			passes(a, b, getUserList, "role=fire &amp; rescue")
			passes(b, a, userList, "role=fire &amp; rescue", bob, cy)
			passes(a, b, stop, "")
		})
	}
}

func TestACancelReachesTheCalledServer(t *testing.T) {
	a, b := start(t, mcptt)
	called := b.play("ring", b.Calls, nil)
	caller := a.sends("cancel", mcptt.invitation(bob))
	b.until("it rings", func() bool { return called.log() != "" })
	caller.proceed()
	caller.end()
	called.end()
}

func TestTheGatewayRefreshesTheSessionThroughTheProxy(t *testing.T) {
	a, b := start(t, mcptt)
	invitation := mcptt.invitation(bob)
	invitation["interval"] = "2"
	called, caller := b.play("answer", b.Calls, nil), a.sends("hold", invitation)
	a.until("two refreshes have come", func() bool { return strings.Count(caller.log(), "Session-Expires: 2;refresher=uac") >= 2 })
	a.release()
	caller.end()
	called.end()
}

func TestAUserRefreshesChangesTheCallLeavesAndRejoins(t *testing.T) {
	a, b := start(t, mcptt)
	passes(a, b, getUserList, "role=medic")
	passes(b, a, userList, "role=medic", bob)
	asking := keys{"params": mcptt.marker + mcptt.id("calling-user-id", bob), "entries": `<entry uri="` + cy + `;method=INVITE"/>`}
	called := b.play("modify", b.Calls, asking)
	contains(t, a.sends("hold", mcptt.invitation(bob)).end(), cy+";method=INVITE")
	asking["uri"] = identityIn(called.end())

	tap := newTap(t, 0)
	focus, back := a.play("answer", a.Calls, keys{"port": tap.port()}), b.sends("call", asking)
	b.until("RTP reaches the focus", func() bool { return tap.caller.Load() != nil })
	back.proceed()
	contains(t, back.end(), "isfocus")
	contains(t, focus.end(), "INVITE sip:session@", bob, fmt.Sprintf("m=audio %d ", tap.caller.Load().Port))
}

// identityIn returns the URI in an INVITE's Contact.
func identityIn(invite string) string {
	return regexp.MustCompile(`Contact: <([^>]+)>`).FindStringSubmatch(invite)[1]
}

func TestASubscriberIsNotifiedUntilTheCallEnds(t *testing.T) {
	a, b := start(t, mcptt)
	called, caller := b.play("answer", b.Calls, nil), a.sends("hold", mcptt.invitation(bob))
	a.until("the leg is up", func() bool { return caller.log() != "" })
	subscription := keys{"uri": identityIn(called.log()), "params": mcptt.id("request-uri", group) + mcptt.id("calling-user-id", bob)}
	// The first NOTIFY may overtake the 200. SIPp then passes over it, and the proxy repeats it.
	subscriber := b.play("subscribe", udpAddress(t), subscription, "-default_behaviors", "all,-abortunexp")
	b.until("the roster has both", func() bool { return strings.Contains(subscriber.log(), `<user entity="`+ann) })
	a.release()
	contains(t, subscriber.end(), `<user entity="`+bob, "Subscription-State: terminated")
	caller.end()
	called.end()
}

func TestAnAlertAndItsEndReachTheUser(t *testing.T) {
	a, b := start(t, mcptt)
	for _, raised := range []string{"true", "false"} {
		mark := "<adhoc-alert-ind>" + raised + "</adhoc-alert-ind>"
		sender := a.sends("message", keys{"params": strings.TrimPrefix(mcptt.invitation(bob)["params"], mcptt.marker) + "<anyExt>" + mark + "</anyExt>"})
		contains(t, b.hears(), mark, bob, ann, group)
		sender.end()
	}
}

func TestALocationReportBringsAUserIntoTheArea(t *testing.T) {
	a, b := start(t, mcptt, func(c *config.Config) { c.Evaluator = config.EvaluatorGateway })
	a.sends("message", mcptt.about(getUserList, "circle=-33.5 -0.1 100")).end()
	contains(t, a.hears(), "get-userlist-adhoc-group-call-response")
	b.sends("location", keys{"user": bob, "latitude": "11511034", "longitude": "16772555"}).end()
	contains(t, a.hears(), "add-participants", bob)
}

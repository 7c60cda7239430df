package adhoc

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// tells settles, and checks the participant notifications for a gateway's users, each as
// "recipients: changes". A whole list begins with "=", and criteria are given by their version.
func (g *node) tells(want ...string) {
	g.t.Helper()
	g.settle()
	var got []string
	if r := g.read(); r.OwesNotifications(r.Session("s"), g.cursors["s"]) {
		for _, n := range r.Notifications(r.Session("s"), g.cursors["s"]) {
			var recipients, changes []string
			for _, user := range n.GetRecipients() {
				recipients = append(recipients, short(user))
			}
			for _, m := range n.GetChanges().GetJoined() {
				changes = append(changes, "+"+short(m.GetUser()))
			}
			for _, user := range n.GetChanges().GetLeft() {
				changes = append(changes, "-"+short(user))
			}
			slices.Sort(recipients)
			if slices.Sort(changes); n.GetChanges().GetReplace() {
				changes = slices.Insert(changes, 0, "=")
			}
			if n.GetChanges().GetResultingCriteria() != nil {
				changes = append(changes, fmt.Sprint("v", n.GetChanges().GetCriteriaVersion()))
			}
			got = append(got, strings.Join(recipients, " ")+": "+strings.Join(changes, " "))
		}
	}
	check(g.t, "notifications at "+string(g.Self), got, want)
}

func (n *trio) letView(user mcid.ID, may bool) {
	g := n.home(user)
	if delete(g.denied, user); !may {
		g.denied[user] = adhocv1.Right_RIGHT_VIEW_PARTICIPANTS
	}
	g.apply(func(t Tx) { t.RightsChanged(append(many(9, g.Self), user)) })
}

func TestViewersAreToldWhoIsInForAsLongAsTheyHaveTheRight(t *testing.T) {
	n := newTrio(t)
	n.letView(ann, false)
	n.letView(amy, false)
	n.a.start("s", setup(nil, amy, bob))
	n.a.tells("ann@a: = +amy@a +ann@a +bob@b")
	n.b.tells("bob@b: = +amy@a +ann@a +bob@b")
	n.b.tells()

	n.a.modify(invitees(bea), removals(amy))
	n.a.tells("ann@a: +bea@b -amy@a")
	n.b.tells("bob@b: +bea@b -amy@a", "bea@b: = +ann@a +bea@b +bob@b")

	n.letView(bob, false)
	n.a.setCriteria("s", medics("a"))
	n.a.tells("ann@a: v1")
	n.b.tells("bea@b: v1")

	n.letView(bob, true)
	n.leave("s", bea)
	n.b.tells("bob@b: = +ann@a +bob@b v1")
}

func TestAPartnerWithNoViewerIsNotToldWhoIsIn(t *testing.T) {
	n := newTrio(t)
	n.letView(bob, false)
	n.a.start("s", setup(nil, amy, bob))
	n.b.tells()
	check(t, "a row for the primary's user", n.b.read().Participant("s", amy) != nil, false)
}

func TestAResyncTellsViewersOfThoseWhoLeftMeanwhile(t *testing.T) {
	n := newCall(t)
	n.b.tells("bob@b: = +amy@a +ann@a +bob@b")
	n.leave("s", amy)
	n.a.apply(func(t Tx) { t.Restored("s") })
	n.b.tells("bob@b: -amy@a")
}

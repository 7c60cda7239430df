package consoletest

import (
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

func TestAPreviewWarnsOfASlip(t *testing.T) {
	b := newWorld(t).operator()
	b.click("#change")
	b.fill("[name=values]", "medik")
	b.click("#load-preview")
	b.see("#preview", `has the value "medik" for "role"; did you mean "medic"?`)
}

func TestATokenWithoutTheSightOfPositionsCanActAndIsToldWhyThereAreNone(t *testing.T) {
	const why = "Your sign-in is not allowed to see positions"
	w := newWorld(t)
	w.a.Gateways[0].Config.Admin.Tokens[0].HidePositions = true
	w.must(w.a.Reload(t.Context()))
	b := w.operator()
	b.see("#caller", "no positions")
	b.see("#map .legend", why)
	b.click(row(ann))
	b.see("#answer", ann+" is in the session")
	b.until(`!document.querySelector("#answer").textContent.includes("° N")`)
	b.seeNo(".dots .shape")

	b.click("#change")
	b.fill("[name=latitude]", "47.1")
	b.click("#load-preview")
	b.see("#preview", "1 added far")
	b.see("#sketch .legend", why)
	b.seeNo(".dots .shape")
	b.click("#confirm")
	b.see(row(far), "Joined")
	b.click("#user-page")
	b.see("#user-position", why)
}

func TestAUserWhoIsCalledByAnOldPositionIsShownAsStale(t *testing.T) {
	const parked = "sip:parked@a.example"
	w, at := newWorld(t), fix(parked, 48)
	at.FixTime = timestamppb.New(time.Now().Add(-15 * time.Minute))
	w.must(w.a.Server.Move(t.Context(), at))
	circle := &adhocv1.Circle{Latitude: at.Latitude, Longitude: at.Longitude, RadiusMeters: 1000}
	w.call = w.start(&adhocv1.Setup{
		CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY,
		Criteria: &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}}},
	})
	w.operator().see(row(parked), "Joined", "Stale position")
}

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

package consoletest

import (
	"fmt"
	"math"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/sim"
)

func TestTenThousandParticipantsMakeASmallPageThatKeepsItsScrollPosition(t *testing.T) {
	const last = "sip:m9999@a.example"
	crowd := make([]sim.User, 10_000)
	for i := range crowd {
		row, column := i/100, i%100
		crowd[i] = user(fmt.Sprintf("sip:m%d@a.example", i), "medic", 46.995+0.0001*float64(row))
		crowd[i].Position.Longitude = new(6.993 + 0.00014*float64(column))
	}
	w := newWorld(t, crowd...)
	b := w.operator()
	b.see("#participants", "10,002 joined", "1–100 of 10,003")
	if n := b.eval[int](`document.querySelectorAll("*").length`); n > 2000 {
		t.Errorf("the page has %d elements", n)
	}

	b.click("#participants .pager button:last-child")
	b.see(row("sip:m150@a.example"))
	b.until(`(document.querySelector("#participant-rows").scrollTop = 600)`)
	w.move(last, 47.2)
	b.see("#participants", "10,001 joined")
	if top := b.eval[float64](`document.querySelector("#participant-rows").scrollTop`); top != 600 {
		t.Errorf("an update scrolled the list from 600 to %v", top)
	}

	b.fill("#filter-text", "m9999"+kb.Tab)
	b.click(row(last))
	b.see("#answer", last+" is not in the session")
}

func polygon(coordinates ...float64) *adhocv1.Area {
	rings := []*adhocv1.Ring{{Coordinates: coordinates}}
	return &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: rings}}}
}

func TestAHugePolygonIsReadOnceDrawnSimplyAndKeptExactlyThroughAnEdit(t *testing.T) {
	const vertices = 100_000
	var ring []float64
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / vertices)
		ring = append(ring, 7+0.05*cos, 47+0.03*sin)
	}
	w := newWorld(t)
	w.call = w.start(&adhocv1.Setup{Criteria: medicsIn(polygon(ring...))})
	before := w.session().GetCriteria().GetAreas()[0]
	b := w.operator()
	b.see("#criteria", "a polygon of 100,000 vertices")
	if n := b.eval[int](`document.querySelector(".area").getAttribute("d").split("L").length`); n < 100 || n > 2000 {
		t.Errorf("the outline is drawn with %d vertices", n)
	}
	w.move(far, 47.006)
	b.see(row(far), "Joined")
	if n := b.requested("include_criteria"); n != 1 {
		t.Errorf("the criteria were read %d times", n)
	}

	b.click("#change")
	b.fill("[name=values]", "fire")
	b.click("#load-preview")
	b.click("#confirm")
	b.see("#criteria", "role fire")
	if after := w.session().GetCriteria().GetAreas(); len(after) != 1 || !proto.Equal(after[0], before) {
		t.Error("editing an attribute changed the area")
	}
}

func TestAnAreaAcrossTheAntimeridianIsDrawnInOnePieceRoundItsUser(t *testing.T) {
	const islander = "sip:islander@a.example"
	there := user(islander, "medic", -17)
	there.Position.Longitude = new(-179.95)
	w := newWorld(t, there)
	w.call = w.start(&adhocv1.Setup{Criteria: medicsIn(polygon(179.9, -17.1, -179.9, -17.1, -179.9, -16.9, 179.9, -16.9))})
	b := w.operator()
	b.click(row(islander))
	b.see("#map .scale", "5 km")
	b.see("#map .ring")
	b.until(`document.querySelector(".area").isPointInFill({
		x: document.querySelector(".ring").cx.baseVal.value, y: document.querySelector(".ring").cy.baseVal.value})`)
}

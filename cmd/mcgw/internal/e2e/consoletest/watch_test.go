package consoletest

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

func TestAUserWhoWalksIntoTheAreaAppearsLive(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.see("#criteria", "within 1 km of 47° N, 7° E", "role medic")
	b.see(row(bob), "Joined", "Matches")
	b.seeNo(row(far))

	w.move(far, 47.006)
	b.see(row(far), "Joined", "Matches")
	b.see("#sessions", "4 joined")
	b.see("#map", "far")
	b.see("#messages .message:last-child", "Join response", "far", "TS 23.282")
}

func TestPausedMessagesHoldStillUntilTheyAreFollowedAgain(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click("#follow")
	b.see("#messages", "Paused")
	w.move(far, 47.006)
	b.see(row(far), "Joined")
	b.until(`!document.querySelector("#messages").textContent.includes("far")`)

	b.click("#follow")
	b.see("#messages", "far · accepted")
	// However the first messages were batched, four more overflow the page.
	w.move(far, 47.1)
	b.see("#messages .message:last-child", "Leave response")
	w.move(far, 47.006)
	b.see("#messages .message:last-child", "Join response")
	b.click("#earlier")
	b.see("#messages .message:first-child", "Session request", "by operator")
}

func TestAnyUserIsExplainedInOneStep(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.fill("#explain-user", "far@a.example"+kb.Enter)
	b.see("#answer", far+" is not in the session", "outside the area", "47.1° N, 7° E")
	w.move(far, 47.05) // This makes no event.
	b.see("#answer", "47.05° N, 7° E")

	b.click(row(bob))
	b.see("#answer", bob+" is in the session", "Matches")

	b.click("#map svg.map") // Ann stands at the area's centre.
	b.see("#answer", ann+" is in the session")
}

func TestEmergenciesAreListedFirst(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	medics := &adhocv1.Criteria{Attributes: role("medic")}
	emergency := w.start(&adhocv1.Setup{Criteria: medics, CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY})
	newest := w.start(&adhocv1.Setup{Criteria: medics, Priority: 255})
	b.see("#sessions li:nth-child(2)", newest)
	b.see("#sessions li:nth-child(1)", "Emergency voice call", emergency)
	b.see("#sessions li:nth-child(3)", w.call)

	b.eval[string](`location.hash = "#/sessions/nosuchsession"`)
	b.see("#main", "This session cannot be shown")
}

func TestALostGatewayIsAnnouncedAndWhatWasMissedIsShownOnItsReturn(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	w.must(w.a.Stop())
	b.see("#banners [role=alert]", "Connection lost", "What you see is from")
	b.see("#health", "Not live")
	b.see(".stale "+row(ann), "Joined")
	b.see(`#release[aria-disabled="true"]`)

	w.must(w.a.Start())
	w.move(far, 47.006)
	b.seeNo(".stale")
	b.seeNo("#banners [role=alert]")
	b.see(row(far), "Joined")
	b.see("#messages", "far · accepted")
}

func TestALostPartnerIsAnnounced(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	w.must(w.b.Stop())
	b.see("#health", "Link down: b")
	b.see("#notices", "The link to b is down")
	b.see(row(bob), "Joined")

	w.must(w.b.Start())
	b.see("#health", "1 of 1 partners in sync")
	b.seeNo("#notices .notice")
}

func TestTheKeyboardIsEnoughAndKeepsItsPlaceThroughUpdates(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.pressSlash()
	b.press("ann" + kb.Enter)
	b.see("#answer", ann+" is in the session")

	for range 20 {
		if b.eval[bool](`document.activeElement.matches("tr button")`) {
			break
		}
		b.press(kb.Tab)
	}
	b.focused(row(ann) + " button")
	b.press(kb.ArrowDown + kb.ArrowDown)
	b.focused(row(bob) + " button")
	w.move(far, 47.006) // This row comes in above the focus.
	b.see(row(far), "Joined")
	b.focused(row(bob) + " button")

	b.press(kb.Enter)
	b.see("#answer", bob+" is in the session")
	b.pressSlash()
	b.press(kb.Tab + kb.Tab + kb.Enter)
	b.see("dialog[open]", "Remove this user?", bob)
	b.focused("#cancel")
	b.press(kb.Escape)
	b.focused("#act-on-user")
	b.press(kb.Enter)
	b.focused("#cancel")
	b.press(kb.Tab + kb.Enter)
	b.see(row(bob), "Out")
}

func TestANarrowWindowNeverScrollsSideways(t *testing.T) {
	b := newWorld(t).operator()
	b.do(chromedp.EmulateViewport(360, 740))
	b.click(row(ann))
	b.see("#answer", ann+" is in the session")
	if width := b.eval[int]("document.documentElement.scrollWidth"); width > 360 {
		t.Errorf("the page is %d pixels wide", width)
	}
}

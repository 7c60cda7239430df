package consoletest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/sim"
)

func TestWordsAreSuggestedAndANewFieldGetsTheFocus(t *testing.T) {
	w := newWorld(t)
	b := openTab(t, w.a, "#/?token="+w.a.Token)
	b.click("#start")
	b.fill("[name=title]", "<b>Flood</b> 7")
	b.fill("#initiator", "ch")
	b.see("#suggestions", chief)
	b.press(kb.ArrowDown + kb.Enter)
	b.click("#add-attribute")
	b.focused("[name=key]")
	b.see("#suggestions", "role")
	b.click("#suggestion-0")
	b.press(kb.Tab + "nurse" + kb.Enter + "fi")
	b.until(`document.querySelector("#suggestions")?.textContent === "fire"`)
	b.press(kb.ArrowDown + kb.Enter)
	b.click("#load-preview")
	b.see("#preview", "role nurse or fire", "1 added fire")
	b.click("#confirm")
	b.see("h1", "Voice call: <b>Flood</b> 7")

	b.click("#title")
	b.fill("[name=title]", "Flood 8"+kb.Enter)
	b.see("#sessions", "Flood 8")
	b.click("#add")
	b.fill("#users", "far")
	b.see("#suggestions", far)
	b.press(kb.Escape) // That closes the list, and leaves the form open.
	b.click("#confirm")
	b.see(row(far), "Joined")
}

func TestAUsersPageHasThePositionTheFixesSetAsideAndTheSessions(t *testing.T) {
	w := newWorld(t)
	earlier := w.start(&adhocv1.Setup{Invitees: []*adhocv1.Invitee{{User: ann}}})
	_, err := w.a.Admin.ReleaseSession(t.Context(), &adminv1.ReleaseSessionRequest{SessionId: earlier})
	w.must(err)
	w.must(w.a.Server.Move(t.Context(), &adhocv1.Position{User: ann, Latitude: new(0.0), Longitude: new(0.0)}))
	b := w.operator()
	b.fill("#find-user", "ann"+kb.Enter)
	b.see("h1", ann)
	b.see("#user-position", "47° N, 7° E")
	b.see("#user-fixes", "One fix", "exactly 0,0")
	b.see("#user-profile", "medic")
	b.see(fmt.Sprintf("#user-before a[href$=%q]", earlier))
	b.click(fmt.Sprintf("#user-now a[href$=%q]", w.call))

	b.click(row(bob))
	b.click("#user-page")
	b.see("#notices", "a user of b")
	b.see("#user-now", "Voice call")
}

func TestTheSliderGoesBackAndTheReportIsSaved(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.until(`document.querySelector("#moment").max >= 3`)
	w.move(ann, 47.2)
	b.see(row(ann), "Out")
	b.click(row(ann))

	b.eval[chromedp.Void](`document.querySelector("#moment").focus()`)
	b.press(kb.Home + kb.ArrowRight + kb.ArrowRight)
	b.see("#notices", "This is the past")
	b.see(row(ann), "Joined")
	b.see("#answer", ann+" is in the session")
	b.seeNo("#release, #act-on-user")
	b.click("#present")
	b.see(row(ann), "Out")
	b.see("#release")

	dir := t.TempDir()
	c := chromedp.FromContext(b.ctx)
	if _, err := chromedp.CallBrowser(b.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{
		Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir, BrowserContextID: c.BrowserContextID,
	}); err != nil {
		t.Fatal(err)
	}
	b.click("#report")
	b.see("dialog[open]", "Reached3", "Missed0")
	b.click("#confirm")
	for deadline, tick := time.After(patience), time.Tick(25*time.Millisecond); ; {
		if file, _ := os.ReadFile(filepath.Join(dir, "incident-"+w.call+"-a.html")); strings.Contains(string(file), bob) {
			return
		}
		select {
		case <-deadline:
			t.Fatal("the report was not saved")
		case <-tick:
		}
	}
}

func TestANewEmergencyIsAnnouncedUntilItIsOpened(t *testing.T) {
	w := newWorld(t)
	emergency := func() string {
		return w.start(&adhocv1.Setup{CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY, Invitees: []*adhocv1.Invitee{{User: bob}}})
	}
	old := emergency()
	b := w.open(w.b, w.b.ViewerToken)
	b.see("#sessions", old)
	b.seeNo("#alarm")
	if _, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Kolkata"}); err != nil {
		t.Fatal(err)
	}
	b.eval[chromedp.Void](`window.rings = 0;
		const start = OscillatorNode.prototype.start;
		OscillatorNode.prototype.start = function () { window.rings++; start.call(this); }; undefined`)
	b.click("#sound")
	b.until("window.rings === 1")
	b.click("#show-released")

	fresh := emergency()
	b.see("#alarm", "Emergency voice call", "by chief of a", "UTC (", "GMT+5:30)")
	b.until(`window.rings > 1 && document.title.startsWith("NEW EMERGENCY")`)
	b.click("#alarm a")
	b.see("h1", fresh)
	b.seeNo("#alarm")
	b.until(`/^[\d:]+ UTC,[\d:]+ GMT\+5:30$/.test([...document.querySelectorAll(".message:first-child .time")].map((line) => line.textContent))`)
}

func TestAnEmergencyIsAnnouncedInAnOpenFormWhichKeepsItsText(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.see("#sessions", w.call)
	b.click("#add")
	b.fill("#users", fire)
	w.start(&adhocv1.Setup{CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY, Invitees: []*adhocv1.Invitee{{User: bob}}})
	b.see("dialog[open] .alarm", "Emergency voice call")
	b.focused("#users")
	b.click("dialog .alarm button")
	b.seeNo(".alarm")
	b.click("#confirm")
	b.see(row(fire), "Joined")
}

func TestSoundThatCannotPlaySaysSoAndCanBeTurnedOff(t *testing.T) {
	b := newWorld(t).operator()
	// As Firefox behaves without a sound device.
	b.eval[chromedp.Void](`window.AudioContext = class { state = "suspended"; resume = () => new Promise(() => {}) }; undefined`)
	b.click("#sound")
	b.see("#sound", "Sound cannot play")
	b.click("#sound")
	b.see("#sound", "Sound off")
}

func TestUsersAreSuggestedInAnyUsualCaseAndTheChosenOneIsInSight(t *testing.T) {
	crew := []sim.User{user("sip:RTW-1@a.example", "driver", 48), user("sip:Rtw-2@a.example", "driver", 48)}
	for i := range 10 {
		crew = append(crew, user(fmt.Sprintf("sip:medic-%d@a.example", i), "driver", 48))
	}
	b := newWorld(t, crew...).operator()
	b.click("#add")
	b.fill("#users", "rtw")
	b.see("#suggestions", "RTW-1", "Rtw-2")
	b.fill("#users", "Medic")
	b.see("#suggestions", "medic-9")
	b.press(kb.ArrowUp)
	b.until(`((option) => {
		const box = option?.getBoundingClientRect();
		return option?.textContent.includes("medic-9") && option.contains(document.elementFromPoint(box.x + 20, box.y + box.height / 2));
	})(document.querySelector("#suggestions [aria-selected=true]"))`)
}

func TestNamesMayHaveCommasBetweenThemAndARefusalNamesNoFieldOfTheAPI(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click("#add")
	b.fill("#users", "far, nobody")
	b.click("#confirm")
	b.until(`document.querySelector("dialog [role=alert]")?.textContent.startsWith('"nobody" is not the name')`)
	b.fill("#users", "far, fire;")
	b.click("#confirm")
	b.seeNo("dialog[open]")
	b.see(row(fire), "Joined")
	w.wantJoined(chief, ann, bob, far, fire)

	b.click("#change")
	b.click("#add-circle")
	b.focused("[name=latitude]")
	b.click("#load-preview")
	b.see("dialog [role=alert]", "Area 2: the latitude is missing")
}

func TestNoWordBreaksAndNothingOverflowsOnANarrowScreen(t *testing.T) {
	const long = "sip:rettungswagen.nordwest@a.example"
	const hyphened = "sip:rettungswagen-west-12@a.example"
	refuser := user(hyphened, "medic", 47.003)
	refuser.Answers = sim.Decline
	refuser.Profile.Attributes = append(refuser.Profile.Attributes,
		&adhocv1.Attribute{Key: "highest qualification in emergency medicine", Values: []string{"advanced-paramedic"}})
	w := newWorld(t, user(long, "medic", 47.001), refuser)
	_, err := w.a.Admin.SetTitle(t.Context(), &adminv1.SetTitleRequest{SessionId: w.call, Title: "Flood at INC-2026-004471"})
	w.must(err)
	b := w.operator()
	// A word that is broken has two boxes. Only one that is longer than a line of the page may be.
	const broken = `{
		const found = [];
		for (const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT); texts.nextNode(); ) {
			for (const word of texts.currentNode.data.matchAll(/[\w.@:-]+/g)) {
				const range = new Range();
				range.setStart(texts.currentNode, word.index);
				range.setEnd(texts.currentNode, word.index + word[0].length);
				if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) found.push(word[0]);
			}
		}
		for (const box of document.querySelectorAll("html, #main, .content, .rows, .suggestions, dialog .wide")) {
			if (box.scrollWidth > box.clientWidth) found.push("overflow of " + box.tagName);
		}
		found.join(" ");
	}`
	look := func(state string) {
		for _, width := range []int64{820, 390} {
			b.do(chromedp.EmulateViewport(width, 1200))
			b.until(`innerWidth === %d && [...document.querySelectorAll("svg.sequence")].every((s) => s.parentNode.clientWidth < innerWidth)`, width)
			if got := b.eval[string](broken); got != "" {
				t.Errorf("%s at %d px: %s", state, width, got)
			}
		}
	}
	b.click(row(long))
	b.see("#answer", long+" is in")
	look("a session")
	b.click("#change")
	b.fill("[name=values]", "police"+kb.Tab)
	b.click("#load-preview")
	b.see("#preview", "dropped ann, rettungswagen")
	look("a preview")
	b.click("#cancel")
	b.click("#user-page")
	b.see("#user-now", "Voice call")
	look("a user")

	b.click("#sessions li a")
	b.click("#report")
	b.see("dialog[open]", hyphened)
	look("a report")
	b.click("#cancel")
	b.click(row(hyphened))
	b.see("#answer", hyphened)
	b.click("#user-page")
	b.see("#user-profile", "advanced-paramedic")
	look("a profile")
	b.click("#start")
	b.fill("#initiator", "rett")
	b.see("#suggestions", hyphened)
	look("suggestions")
}

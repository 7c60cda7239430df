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

	eval[chromedp.Void](b, `document.querySelector("#moment").focus()`)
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
	eval[chromedp.Void](b, `window.rings = 0;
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
}

func TestNoWordBreaksAndNothingOverflowsOnANarrowScreen(t *testing.T) {
	const long = "sip:rettungswagen.nordwest@a.example"
	b := newWorld(t, user(long, "medic", 47.001)).operator()
	// A word that is broken has two boxes. Only one that is longer than a line of the page may be.
	const broken = `{
		const found = [];
		for (const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT); texts.nextNode(); ) {
			for (const word of texts.currentNode.data.matchAll(/[\w.@:]+/g)) {
				const range = new Range();
				range.setStart(texts.currentNode, word.index);
				range.setEnd(texts.currentNode, word.index + word[0].length);
				if (new Set([...range.getClientRects()].map((box) => box.top)).size > 1) found.push(word[0]);
			}
		}
		for (const box of document.querySelectorAll("html, #main, .content")) {
			if (box.scrollWidth > box.clientWidth) found.push("overflow of " + box.tagName);
		}
		found.join(" ");
	}`
	look := func(state string) {
		for _, width := range []int64{820, 390} {
			b.do(chromedp.EmulateViewport(width, 1200))
			b.until(`innerWidth === %d && [...document.querySelectorAll("svg.sequence")].every((s) => s.parentNode.clientWidth < innerWidth)`, width)
			if got := eval[string](b, broken); got != "" {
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
}

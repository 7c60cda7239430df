package consoletest

import (
	"os"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func TestAWrongTokenIsRefusedAndTheRightOneSignsInUntilSignOut(t *testing.T) {
	w := newWorld(t)
	b := openTab(t, w.a, "")
	b.fill("#token", "not-the-token"+kb.Enter)
	b.see("[role=alert]", "The token was not accepted")
	b.fill("#token", "€"+kb.Enter) // No header can hold this one.
	b.see("[role=alert]", "only ASCII")
	b.fill("#token", w.a.Token+kb.Enter)
	b.see("#sessions", "Voice call", "3 joined")
	b.see("#partners", "b.example", "In sync", "Expires in")

	b.click("#sign-out")
	b.focused("#token")
	b.seeNo("#sessions")
	b.until("sessionStorage.length + localStorage.length + document.cookie.length === 0")
}

func TestATokenInTheAddressSignsInAndIsInNoAddressOrLogAfterwards(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	for _, entry := range b.run("reading the history", chromedp.NavigationEntries()).Entries {
		if b.hasToken(entry.URL) {
			t.Errorf("the history holds %s", entry.URL)
		}
	}
	b.until("location.hash === %q", "#/sessions/"+w.call)
	b.do(chromedp.Reload())
	b.see(row(ann), "Joined")

	// Pasting an address into an open console loads no page.
	b.eval[string](`location.hash = "#/?token=` + w.a.ViewerToken + `"`)
	b.see("#caller", "viewer")
	b.until(`location.hash === "#/"`)

	log, err := os.ReadFile(w.a.Gateways[0].LogFile)
	if err != nil || len(log) == 0 || b.hasToken(string(log)) {
		t.Errorf("the log must exist and hold no token: %v\n%s", err, log)
	}
}

func TestOnlyOperatorsAreOfferedActionsAndAPartnersOnlyOnItsOwnUsers(t *testing.T) {
	w := newWorld(t)
	const actions = "#add, #change, #release, #act-on-user"
	for _, c := range []struct {
		who      string
		tab      *tab
		selector string
		want     int
	}{
		{"an operator", w.operator(), actions + ", #start", 5},
		{"a viewer", w.open(w.a, w.a.ViewerToken), actions + ", #start", 0},
		{"the partner's operator", w.open(w.b, w.b.Token), "#add, #change, #release", 0},
		{"the partner's operator, for its own user,", w.open(w.b, w.b.Token), "#act-on-user", 1},
	} {
		c.tab.click(row(bob))
		c.tab.see("#answer", bob+" is in the session")
		if got := c.tab.eval[int](`document.querySelectorAll("` + c.selector + `").length`); got != c.want {
			t.Errorf("%s is offered %d actions, want %d", c.who, got, c.want)
		}
	}
}

func TestMarkupIsShownAsText(t *testing.T) {
	const (
		markup = `<img class="injected" src="/x">`
		// An ID can hold angle brackets only as escapes, or as entities.
		name = "&lt&gt'%3Cb%3E"
		id   = "sip:" + name + "@a.example"
	)
	odd := user(id, "medic", 47.006)
	odd.Profile.Attributes = append(odd.Profile.Attributes, &adhocv1.Attribute{Key: markup, Values: []string{markup}})
	w := newWorld(t, odd)
	b := w.operator()
	b.see(row(id), name)
	b.see("#map", name)

	criteria := &adhocv1.Criteria{Attributes: odd.Profile.GetAttributes()[1:], Labels: []string{markup}}
	_, err := w.a.Admin.ModifyCriteria(t.Context(), &adminv1.ModifyCriteriaRequest{SessionId: w.call, Criteria: criteria})
	w.must(err)
	b.see("#criteria", "has "+markup+" "+markup, "label "+markup)
	b.see("#notices", "does not know the label "+markup)
	b.see("#messages", name)
	b.fill("#explain-user", "<img class=injected>"+kb.Enter)
	b.see("#answer", "<img class=injected>", "is not an MC service ID")
	b.click("#change")
	b.click("#load-preview")
	b.see("#preview", markup)
	if n := b.eval[int](`document.querySelectorAll(".injected, b").length`); n != 0 {
		t.Errorf("text became %d elements", n)
	}
}

func TestThePolicyStopsMarkupAndInlineStyleAndTheTestsWouldNotice(t *testing.T) {
	b := newWorld(t).operator()
	refused := b.eval[bool](`try { document.body.innerHTML = "<p>"; false } catch { true }`)
	b.eval[chromedp.Void](`document.body.setAttribute("style", "display: none")`)
	b.until(`getComputedStyle(document.body).display === "block"`)
	b.do(chromedp.Reload()) // By then the complaints have arrived.
	b.mu.Lock()
	defer b.mu.Unlock()
	if !refused || len(b.faults) != 2 {
		t.Errorf("markup refused: %v; want two complaints, got %q", refused, b.faults)
	}
	b.faults = nil
}

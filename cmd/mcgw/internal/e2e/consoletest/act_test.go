package consoletest

import (
	"archive/zip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func TestAnOperatorRemovesAndAddsUsersAndIsToldWhoWasRefused(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click(row(bob))
	b.click("#act-on-user")
	b.click("#confirm")
	b.see(row(bob), "Out", "Removed, stays out (operator)")
	b.see("#answer", "Removed, stays out", "by operator")
	w.wantJoined(chief, ann)

	b.click("#add")
	b.fill("#users", fire+kb.Enter+"sip:x@elsewhere.example")
	b.click("#confirm")
	b.see("dialog[open]", "sip:x@elsewhere.example was refused")
	b.click("#cancel")
	b.see(row(fire), "Joined", "Added, stays in")
	w.wantJoined(chief, ann, fire)
}

func TestCriteriaApplyOnlyAsTheyWerePreviewed(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click("#change")
	b.fill("[name=values]", "police")
	b.click("#load-preview")
	b.see("#preview", "0 added", "1 dropped ann")

	b.fill("[name=values]", "fire")
	b.see("#preview", "No preview yet")
	b.do(chromedp.MouseClickXY(b.centre(`#confirm[aria-disabled="true"]`)))
	b.fill("[name=radius_meters]", "2000"+kb.Enter)
	b.see("#preview", "within 2 km", "1 added fire", "1 dropped ann", "1 dropped bob")
	w.wantJoined(chief, ann, bob)

	b.click("#confirm")
	b.seeNo("dialog[open]")
	b.see("#criteria", "Version 2", "within 2 km", "role fire")
	w.wantJoined(chief, fire)
}

func TestAnAreaComesFromAGeoJSONFileAndABadFileLosesNothing(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click("#change")
	previewFile(t, b, "point.geojson", `{"type": "Point", "coordinates": [7, 47.1]}`)
	b.see("dialog [role=alert]", "polygon")
	b.click(".kept + button")
	b.seeNo(".kept")
	previewFile(t, b, "north.geojson", `{"type": "Polygon", "coordinates": [[[6.9, 47.05], [7.1, 47.05], [7, 47.2], [6.9, 47.05]]]}`)
	b.see("#preview", "1 added far")
	b.click("#confirm")
	b.see("#criteria", "a polygon of 3 vertices", "within 1 km")
	w.wantJoined(chief, ann, bob, far)
}

func TestAnAreaFileOfAnyFormatReachesTheGatewayAsItIs(t *testing.T) {
	const kml = `<kml><Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>6.9,47.05 7.1,47.05 7,47.2</coordinates>
		</LinearRing></outerBoundaryIs></Polygon></Placemark><NetworkLink><name>&lt;b&gt;K` + "\xf6" + `ln</name></NetworkLink></kml>`
	w := newWorld(t)
	b := w.operator()
	var kmz strings.Builder
	archive := zip.NewWriter(&kmz)
	doc, err := archive.Create("doc.kml")
	w.must(err)
	_, err = io.WriteString(doc, `<?xml version="1.0" encoding="ISO-8859-1"?>`+kml)
	w.must(errors.Join(err, archive.Close()))

	b.click("#change")
	for _, c := range []struct{ name, content, where, want string }{
		{"north.kmz", kmz.String(), "#preview", `"<b>Köln"`},
		{"north.kml", "\xff\xfe" + strings.Join(strings.Split(strings.ToValidUTF8(kml, "o"), ""), "\x00") + "\x00", "#preview", "1 added far"},
		{"north.shp", "\x00\x00\x27\x0a\xe8", "dialog [role=alert]", "Shapefile"},
	} {
		previewFile(t, b, c.name, c.content)
		b.see(c.where, c.want)
		b.click(".kept + button")
		b.seeNo(".kept")
	}
	previewFile(t, b, "north.cap", `<alert><info><area><circle>47.1,7 3</circle></area></info></alert>`)
	b.see("#preview", "1 added far")
	b.click("#confirm")
	b.see("#criteria", "within 3 km", "within 1 km")
	w.wantJoined(chief, ann, bob, far)
}

// previewFile adds a file to the criteria form, and asks for a preview.
func previewFile(t *testing.T, b *tab, name, content string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.SetUploadFiles(chromedp.CSS("#geojson"), []string{file}))
	b.see(".kept", name)
	b.click("#load-preview")
}

func TestAReleaseMustBeConfirmed(t *testing.T) {
	w := newWorld(t)
	b := w.operator()
	b.click("#release")
	b.see("dialog[open]", "3 joined", "cannot be undone")
	b.press(kb.Enter) // The focus is on Cancel.
	b.seeNo("dialog[open]")
	w.wantJoined(chief, ann, bob)

	b.click("#release")
	b.click("#confirm")
	b.see("#notices", "Released at", "(operator)")
	b.seeNo("#release")
	b.see("#sessions", "No live sessions")
	b.click("#show-released")
	b.see("#sessions", w.call)
	w.wantJoined()
	if state := w.session().GetState(); state != adminv1.SessionState_SESSION_STATE_RELEASED {
		t.Errorf("the session is %v", state)
	}
}

func TestAnOperatorStartsASession(t *testing.T) {
	w := newWorld(t)
	b := openTab(t, w.a, "#/?token="+w.a.Token)
	b.click("#start")
	b.fill("[name=initiator]", chief)
	b.click("#add-attribute")
	b.fill("[name=key]", "role")
	b.fill("[name=values]", "fire")
	b.click("#load-preview")
	b.see("#preview", "1 added fire")
	b.click("#confirm")
	b.see(row(fire), "Joined")
	w.call = b.eval[string](`location.hash.split("/").pop()`)
	w.wantJoined(chief, fire)
}

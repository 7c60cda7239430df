package consoletest

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"image"
	"image/png"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"mcgw.example/mcgw/gateway/config"
)

// Ann, at 47° N 7° E, stands in tile 531, 360 of level 10, this far across it and down it.
const annAcross, annDown = 0.9111, 0.1677

func blankTile(t *testing.T) []byte {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, 256, 256))); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// wantAnnOnHerTile checks that the one tile that there is lies where it should under the users.
func wantAnnOnHerTile(b *tab) {
	b.t.Helper()
	b.click(row(ann))
	b.see("#map .ring")
	b.see("#map image")
	at := b.eval[[2]float64](`{
		const [ring, tile] = ["#map .ring", "#map image"].map((selector) => document.querySelector(selector).getBBox());
		[(ring.x + ring.width / 2 - tile.x) / tile.width, (ring.y + ring.height / 2 - tile.y) / tile.height];
	}`)
	if math.Abs(at[0]-annAcross) > 0.002 || math.Abs(at[1]-annDown) > 0.002 {
		b.t.Errorf("Ann is at %.4f of the tile, want %v and %v", at, annAcross, annDown)
	}
}

// tileFile makes an MBTiles file of the one tile of a level on which Ann stands.
func tileFile(t *testing.T, level int) string {
	t.Helper()
	side := math.Exp2(float64(level - 10))
	column, fromSouth := int((531+annAcross)*side), int((1024-360-annDown)*side)
	file := filepath.Join(t.TempDir(), "region.mbtiles")
	db, err := sql.Open("sqlite", file)
	if err == nil {
		_, err = db.ExecContext(t.Context(), `CREATE TABLE metadata (name, value); CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);
			INSERT INTO metadata VALUES ('attribution', '<b>Survey</b> 2026'); INSERT INTO tiles VALUES (?, ?, ?, ?)`, level, column, fromSouth, blankTile(t))
		db.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestTheBaseMapComesFromAFileWithItsCredit(t *testing.T) {
	w := newWorldOn(t, config.Map{File: tileFile(t, 10)})
	b := w.operator()
	wantAnnOnHerTile(b)
	b.see("#map .legend", "Survey 2026")

	reply, err := http.Get(w.a.Admin.URL() + "/tiles/10/531/360")
	w.must(err)
	if reply.Body.Close(); reply.StatusCode != http.StatusUnauthorized {
		t.Errorf("a tile without a token gives %s", reply.Status)
	}
}

func TestAMapSaysWhereAndAtWhichScaleItsFileHasNoTiles(t *testing.T) {
	b := newWorldOn(t, config.Map{File: tileFile(t, 15)}).operator()
	b.see("#map image") // The map is at level 14.
	b.click(`#map [aria-label="Zoom out"]`)
	b.see("#map .legend", "Zoom in to see the base map")
	b.press(kb.Tab + kb.Enter)
	b.see("#map image")
	b.click("#map svg.map")
	b.press(strings.Repeat(kb.ArrowUp, 12))
	b.see("#map .legend", "The base map does not cover this place")
}

func TestATileFileThatIsReplacedIsShownAtOnce(t *testing.T) {
	file := tileFile(t, 10)
	w := newWorldOn(t, config.Map{File: file})
	b := w.operator()
	b.see("#map image")

	fresh := tileFile(t, 10)
	db, err := sql.Open("sqlite", fresh)
	w.must(err)
	var small bytes.Buffer
	w.must(png.Encode(&small, image.NewGray(image.Rect(0, 0, 8, 8))))
	_, err = db.ExecContext(t.Context(), "UPDATE tiles SET tile_data = ?", small.Bytes())
	w.must(errors.Join(err, db.Close(), os.Rename(fresh, file)))
	b.do(chromedp.Reload())
	b.see("#map image")
	b.eval[chromedp.Void](`window.tile = Object.assign(new Image(), {src: document.querySelector("#map image").href.baseVal}); undefined`)
	b.until("tile.naturalWidth > 0")
	if width := b.eval[int]("tile.naturalWidth"); width != 8 {
		t.Errorf("the tile is %d pixels wide, as in the old file", width)
	}
}

func TestTheBaseMapComesFromATileServer(t *testing.T) {
	mux, tile := http.NewServeMux(), blankTile(t)
	mux.HandleFunc("/tiles/10/531/360.png", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(tile) })
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	wantAnnOnHerTile(newWorldOn(t, config.Map{TileURL: server.URL + "/tiles/{z}/{x}/{y}.png"}).operator())
}

func TestWithoutItsFileTheMapIsAGraticuleAndSaysWhy(t *testing.T) {
	b := newWorldOn(t, config.Map{File: filepath.Join(t.TempDir(), "gone.mbtiles")}).operator()
	b.see("#map .graticule", "47° N", "7° E")
	b.see("#map .legend", "No base map", "gone.mbtiles")
}

// spot is a place on the page.
type spot struct{ x, y float64 }

func (s spot) by(x, y float64) spot { return spot{s.x + x, s.y + y} }

// dotOf returns where the sketch has a user, whose name it draws 9 pixels to the right of the dot.
func (b *tab) dotOf(name string) spot {
	b.t.Helper()
	find := fmt.Sprintf(`[...document.querySelectorAll("#sketch .name")].find((name) => name.textContent === %q)`, name)
	b.until("%s", find)
	at := b.eval[[2]float64](`{
		const [name, map] = [` + find + `, document.querySelector("#sketch svg.map").getBoundingClientRect()];
		[map.x + name.x.baseVal[0].value - 9, map.y + name.y.baseVal[0].value - 4];
	}`)
	return spot{at[0], at[1]}
}

func (b *tab) spotOf(selector string) spot {
	b.t.Helper()
	x, y := b.centre(selector)
	return spot{x, y}
}

// drag takes the mouse, or a finger, along a path. A path of one spot is a tap.
func (b *tab) drag(finger bool, path ...spot) {
	b.t.Helper()
	for i, at := range append(path, path[len(path)-1]) {
		mouse := input.DispatchMouseEventParams{Type: input.DispatchMouseEventTypeMouseMoved, X: at.x, Y: at.y, Button: input.MouseButtonLeft}
		touch := input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: []*input.TouchPoint{{X: at.x, Y: at.y}}}
		switch i {
		case 0:
			mouse.Type, touch.Type = input.DispatchMouseEventTypeMousePressed, input.DispatchTouchEventTypeTouchStart
		case len(path):
			mouse.Type, touch.Type, touch.TouchPoints = input.DispatchMouseEventTypeMouseReleased, input.DispatchTouchEventTypeTouchEnd, []*input.TouchPoint{}
		}
		var err error
		if finger {
			_, err = chromedp.Call(b.ctx, input.DispatchTouchEvent, touch)
		} else {
			_, err = chromedp.Call(b.ctx, input.DispatchMouseEvent, mouse)
		}
		if err != nil {
			b.t.Fatal(err)
		}
	}
}

// startDialog opens the form for a new session, whose map shows all users: far at its top, and the rest at its bottom.
func (w *world) startDialog() *tab {
	b := openTab(w.t, w.a, "#/?token="+w.a.Token)
	b.click("#start")
	b.dotOf("far")
	return b
}

func TestACircleIsDrawnAndDraggedByMouseOrFinger(t *testing.T) {
	for name, finger := range map[string]bool{"mouse": false, "finger": true} {
		t.Run(name, func(t *testing.T) {
			b := newWorld(t).startDialog()
			b.click("#draw-circle")
			top := b.dotOf("far")
			b.drag(finger, top, top.by(20, 0), top.by(40, 0))
			b.until(`document.querySelector("[name=latitude]")?.value.match(/^47\.(1|099)/)`)
			b.click("#load-preview")
			b.see("#preview", "1 added far")

			centre := b.spotOf(".handle.move")
			b.drag(finger, centre, centre.by(0, 100), centre.by(0, 270))
			b.see("#preview", "No preview yet")
			b.click("#load-preview")
			b.see("#preview", "3 added ann, chief, fire")
		})
	}
}

func TestAPolygonIsDrawnAndGainsACorner(t *testing.T) {
	w := newWorld(t)
	b := w.startDialog()
	b.fill("#initiator", "chief")
	b.click("#draw-polygon")
	top := b.dotOf("far")
	for _, corner := range []spot{top.by(-60, 30), top.by(60, 30), top.by(0, 120), top.by(-60, 30)} {
		b.drag(false, corner)
	}
	b.see(".kept", "3 corners")
	b.click("#load-preview")
	b.see("#preview", "0 added", "No user of system a is in the area")

	edge := b.spotOf(".handle.split")
	b.drag(false, edge, edge.by(0, -20), edge.by(0, -50))
	b.see(".kept", "4 corners")
	b.click("#load-preview")
	b.see("#preview", "1 added far")
	b.click("#confirm")
	b.see("#criteria", "a polygon of 4 vertices")
	w.call = b.eval[string](`location.hash.split("/").pop()`)
	w.wantJoined(chief, far)
}

func TestTheMapHoldsStillWhenAToolIsChosen(t *testing.T) {
	b := newWorld(t).startDialog()
	const top = `document.querySelector("#sketch").getBoundingClientRect().top`
	before := b.eval[float64](top)
	b.click("#draw-polygon")
	b.see(".hint", "Click each corner")
	b.focused("#sketch-drawing")
	if after := b.eval[float64](top); after != before {
		t.Errorf("the map moved from %v to %v", before, after)
	}
}

func TestAreasAreDrawnAndMovedByKeyboardAlone(t *testing.T) {
	b := newWorld(t).startDialog()
	up, down, left, right := kb.ArrowUp, kb.ArrowDown, kb.ArrowLeft, kb.ArrowRight
	b.click("#draw-polygon")
	b.focused("#sketch-drawing")
	b.press(up + up + up + left + kb.Enter + right + right + kb.Enter + left + up + kb.Enter + kb.Enter)
	b.see(".kept", "3 corners")
	b.focused(".handle.move")
	b.click("#load-preview")
	b.see("#preview", "1 added far")

	b.click("#draw-circle")
	b.focused("#sketch-drawing")
	b.press(kb.Escape) // That puts the tool down, and leaves the form open.
	b.click("#draw-circle[aria-pressed=false]")
	b.focused("#sketch-drawing")
	b.press(down + down + down + down + kb.Enter)
	b.focused(".handle.size")
	for range 15 {
		b.press(right)
	}
	b.click("#load-preview")
	b.see("#preview", "4 added")
}

func TestAPreviewShowsWhoIsAddedDroppedAndMissedOnTheMap(t *testing.T) {
	vague := user("sip:vague@a.example", "medic", 47.11)
	vague.Position.AccuracyMeters = 1500
	b := newWorld(t, vague).operator()
	b.click("#change")
	b.fill("[name=latitude]", "47.1"+kb.Enter)
	b.see("#preview", "1 added far", "1 dropped ann", "1 missed vague (position too inaccurate)")
	for _, tone := range []string{"new", "bad", "warn", "good", "faint"} {
		b.see("#sketch .dots .shape." + tone)
	}
}

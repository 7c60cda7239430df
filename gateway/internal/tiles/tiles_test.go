package tiles

import (
	"database/sql"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"mcgw.example/mcgw/gateway/config"
)

const (
	png    = `x'89504e470d0a1a0a'`
	schema = `CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data); CREATE TABLE metadata (name, value);`
)

func database(t *testing.T, statements string) string {
	t.Helper()
	dir := t.TempDir()
	db, err := sql.Open("sqlite", filepath.Join(dir, "new"))
	if err == nil {
		_, err = db.ExecContext(t.Context(), statements)
		db.Close()
	}
	path := filepath.Join(dir, "Köln 100%?.mbtiles")
	if err == nil {
		err = os.Rename(filepath.Join(dir, "new"), path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTilesAreServedAndAFileThatCannotBeIsNamed(t *testing.T) {
	good := database(t, schema+`INSERT INTO tiles VALUES (2, 1, 3, `+png+`); INSERT INTO metadata VALUES
		('attribution', '<a href="x">&copy; Survey</a>'), ('bounds', '6, 46.5,8,48')`)
	// As tools write it that store equal tiles once.
	viewed := database(t, `PRAGMA journal_mode = wal; CREATE TABLE map (z, x, y); INSERT INTO map VALUES (0, 0, 0);
		CREATE VIEW tiles AS SELECT z AS zoom_level, x AS tile_column, y AS tile_row, `+png+` AS tile_data FROM map`)
	for _, c := range []struct {
		file, path string
		code       int
		text       string
	}{
		{good, "map.json", http.StatusOK, `"served":true,"attribution":"© Survey","bounds":[6,46.5,8,48]`},
		{database(t, schema+`INSERT INTO tiles VALUES (12, 0, 0, `+png+`), (9, 0, 0, `+png+`); INSERT INTO metadata VALUES
			('minzoom', '0'), ('bounds', '46,100,48,120')`), "map.json", http.StatusOK, `"attribution":"","levels":[9,12],"version":"`},
		{good, "2/1/0", http.StatusOK, "PNG"},
		{good, "2/1/3", http.StatusNoContent, ""},
		{good, "2/4/0", http.StatusBadRequest, "not a tile"},
		{good, "64/0/0", http.StatusBadRequest, "not a tile"},
		{viewed, "map.json", http.StatusOK, `"served":true`},
		{viewed, "0/0/0", http.StatusOK, "PNG"},
		{"", "map.json", http.StatusOK, `"served":false`},
		{"", "0/0/0", http.StatusNotFound, "admin.map.file"},
		{good + "x", "map.json", http.StatusInternalServerError, "no such file"},
		{t.TempDir(), "map.json", http.StatusInternalServerError, "not a file"},
		{os.Args[0], "map.json", http.StatusInternalServerError, "not a usable MBTiles file"},
		{database(t, schema), "map.json", http.StatusInternalServerError, "no tiles"},
		{database(t, schema+`INSERT INTO tiles VALUES (0, 0, 0, x'1f8b0800')`), "map.json", http.StatusInternalServerError, "vector tiles"},
		{database(t, schema+`INSERT INTO tiles VALUES (0, 0, 0, '<html><script>')`), "0/0/0", http.StatusInternalServerError, "not a PNG"},
	} {
		w := httptest.NewRecorder()
		Handler(func() config.Map { return config.Map{File: c.file} }).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/tiles/"+c.path, nil))
		if w.Code != c.code || !strings.Contains(w.Body.String(), c.text) {
			t.Errorf("%s of %q: got %d %s, want %d with %s", c.path, c.file, w.Code, w.Body, c.code, c.text)
		}
	}
}

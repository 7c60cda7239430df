// Package tiles tells the console which base map it has, and serves the tiles
// of one that is in a file. It fetches nothing.
package tiles

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"mcgw.example/mcgw/gateway/config"
)

// maxZoom is the deepest level of any tile scheme in use.
const maxZoom = 30

// Description is what the console must know of the base map.
type Description struct {
	// URL is set if browsers fetch the tiles, and Served if the gateway has them.
	URL         string `json:"url"`
	Served      bool   `json:"served"`
	Attribution string `json:"attribution"`
	// Bounds are west, south, east and north, if the file gives them.
	Bounds []float64 `json:"bounds,omitempty"`
	// Levels are the coarsest and the finest zoom level in the file.
	Levels []int `json:"levels,omitempty"`
	// Version changes when the file is replaced. In a tile's address, it keeps a browser from showing the old tile.
	Version string `json:"version,omitempty"`
}

// Describe looks into the tile file, if there is one.
func Describe(ctx context.Context, m config.Map) (Description, error) {
	d := Description{URL: m.TileURL, Attribution: m.Attribution}
	if m.File == "" {
		return d, nil
	}
	return d, file(m.File).describe(ctx, &d)
}

// Handler serves /tiles/map.json and /tiles/Z/X/Y for the map in force. The file is
// opened for each request, so it can be replaced at any time.
func Handler(current func() config.Map) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/tiles/map.json", func(w http.ResponseWriter, r *http.Request) {
		if d, err := Describe(r.Context(), current()); err != nil {
			fail(w, http.StatusInternalServerError, err.Error())
		} else {
			reply(w, http.StatusOK, d)
		}
	})
	mux.HandleFunc("/tiles/{z}/{x}/{y}", func(w http.ResponseWriter, r *http.Request) { serveTile(w, r, file(current().File)) })
	return mux
}

func serveTile(w http.ResponseWriter, r *http.Request, f file) {
	z, zErr := strconv.ParseUint(r.PathValue("z"), 10, 8)
	x, xErr := strconv.ParseUint(r.PathValue("x"), 10, 32)
	y, yErr := strconv.ParseUint(r.PathValue("y"), 10, 32)
	if zErr != nil || xErr != nil || yErr != nil || z > maxZoom || max(x, y) >= 1<<z {
		fail(w, http.StatusBadRequest, fmt.Sprintf("%.80q is not a tile such as /tiles/3/4/2", r.URL.Path))
		return
	}
	if f == "" {
		fail(w, http.StatusNotFound, "admin.map.file is not set")
		return
	}
	switch image, err := f.tile(r.Context(), int(z), int(x), int(y)); {
	case err != nil:
		fail(w, http.StatusInternalServerError, err.Error())
	case image == nil:
		w.WriteHeader(http.StatusNoContent) // Most of the globe is outside any file.
	default:
		w.Header().Set("Content-Type", http.DetectContentType(image))
		w.Header().Set("Cache-Control", "private, max-age=3600")
		_, _ = w.Write(image)
	}
}

// fail answers as the REST API does.
func fail(w http.ResponseWriter, code int, message string) {
	reply(w, code, map[string]string{"message": message})
}

func reply(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // The caller has gone.
}

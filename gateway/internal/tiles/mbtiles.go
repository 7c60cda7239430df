package tiles

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"html"
	"math"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	_ "modernc.org/sqlite" // The driver.
)

// queryTimeout bounds a query, since a file's tables may be views of any cost.
const queryTimeout = 10 * time.Second

// file is the path of an MBTiles file: an SQLite database with the tables tiles and metadata.
type file string

// read runs queries on the file, and names the file in what goes wrong.
func (f file) read(ctx context.Context, queries func(context.Context, *sql.DB) error) error {
	if info, err := os.Stat(string(f)); err != nil {
		return fmt.Errorf("admin.map.file: %w", err)
	} else if !info.Mode().IsRegular() {
		return fmt.Errorf("admin.map.file: %s is not a file; give one in the MBTiles format", f)
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	// As it is immutable, SQLite needs neither a lock nor the right to write beside it.
	db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: string(f), RawQuery: "mode=ro&immutable=1"}).String())
	if err == nil {
		err = errors.Join(queries(ctx, db), db.Close())
	}
	if err != nil {
		return fmt.Errorf("admin.map.file: %s is not a usable MBTiles file: %w", f, err)
	}
	return nil
}

// tile returns an image, or nil if the file has none there. y counts from the north.
func (f file) tile(ctx context.Context, z, x, y int) (image []byte, err error) {
	err = f.read(ctx, func(ctx context.Context, db *sql.DB) error {
		const query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
		switch err := db.QueryRowContext(ctx, query, z, x, 1<<z-1-y).Scan(&image); { // Rows count from the south.
		case errors.Is(err, sql.ErrNoRows):
			return nil
		case err != nil:
			return err
		}
		return checkImage(image)
	})
	return image, err
}

func checkImage(data []byte) error {
	switch http.DetectContentType(data) {
	case "image/png", "image/jpeg", "image/webp":
		return nil
	}
	return errors.New("a tile is not a PNG, JPEG or WebP image; vector tiles must be rendered to one of those first")
}

// markup is the links with which attributions are usually written.
var markup = regexp.MustCompile(`<[^<>]*>`)

// describe checks one tile, and takes what it can from the metadata, which many files lack in part.
func (f file) describe(ctx context.Context, d *Description) error {
	return f.read(ctx, func(ctx context.Context, db *sql.DB) error {
		var image []byte
		if err := db.QueryRowContext(ctx, "SELECT tile_data FROM tiles LIMIT 1").Scan(&image); errors.Is(err, sql.ErrNoRows) {
			return errors.New("it has no tiles")
		} else if err != nil {
			return err
		}
		// The metadata need not give the levels. Unlike min and max, this form uses the index through a view too.
		const levels = `SELECT (SELECT zoom_level FROM tiles ORDER BY zoom_level LIMIT 1),
			(SELECT zoom_level FROM tiles ORDER BY zoom_level DESC LIMIT 1)`
		d.Levels = make([]int, 2)
		if err := db.QueryRowContext(ctx, levels).Scan(&d.Levels[0], &d.Levels[1]); err != nil {
			return err
		}
		info, err := os.Stat(string(f))
		if err != nil {
			return err
		}
		d.Version = fmt.Sprintf("%x-%x", info.ModTime().UnixNano(), info.Size())
		metadata := func(name string) (value string) {
			_ = db.QueryRowContext(ctx, "SELECT value FROM metadata WHERE name = ?", name).Scan(&value) // It is optional.
			return value
		}
		d.Served, d.Bounds = true, parseBounds(metadata("bounds"))
		d.Attribution = cmp.Or(d.Attribution, html.UnescapeString(markup.ReplaceAllString(metadata("attribution"), "")))
		return checkImage(image)
	})
}

func parseBounds(text string) (bounds []float64) {
	for part := range strings.SplitSeq(text, ",") {
		degrees, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || math.IsNaN(degrees) || math.Abs(degrees) > 180 {
			return nil
		}
		bounds = append(bounds, degrees)
	}
	if len(bounds) != 4 || bounds[1] < -90 || bounds[1] >= bounds[3] || bounds[3] > 90 {
		return nil
	}
	return bounds
}

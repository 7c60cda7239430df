package cli

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
)

// areaReport is how a file of areas is read.
type areaReport struct {
	Polygons         int         `json:"polygons"`
	Holes            int         `json:"holes"`
	Vertices         int         `json:"vertices"`
	Circles          int         `json:"circles"`
	SquareKilometers float64     `json:"square_kilometers"`
	South            float64     `json:"south"`
	North            float64     `json:"north"`
	West             float64     `json:"west"` // Above East if the area lies across the antimeridian.
	East             float64     `json:"east"`
	Warnings         []string    `json:"warnings"`
	Points           []areaPoint `json:"points"`
}

type areaPoint struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Inside    bool    `json:"inside"`
}

func areaCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "area FILE",
		Short: "Show how a file of areas is read, and test points against it",
		Long: `Read a file of GeoJSON, Esri JSON, KML, KMZ or CAP just as a gateway would, and
show its size, its bounds and any warnings. FILE may be - for standard input. No
gateway is needed.`,
		Example: "  mcgw area flood.geojson\n  mcgw area alert.cap --at 50.94,6.96 --at -33.87,151.21",
		Args:    cobra.ExactArgs(1),
	}
	output := outputFlag(cmd)
	at := cmd.Flags().StringArray("at", nil, "say whether the point `LAT,LON` is inside; may be repeated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		points := make([]areaPoint, len(*at))
		for i, given := range *at {
			if err := points[i].parse(given); err != nil {
				return &exitError{exitUsage, fmt.Errorf("--at %q: %w", given, err)}
			}
		}
		data, err := readFileOrStdin(cmd, args[0])
		if err != nil {
			return err
		}
		areas, warnings, err := new(area.Reader).Areas(data)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		report := describeArea(areas, points)
		report.Warnings = append([]string{}, warnings...)
		if *output == outputJSON {
			return writeJSON(cmd.OutOrStdout(), report)
		}
		return report.print(cmd.OutOrStdout())
	}
	return cmd
}

// labelWarnings names the oddities in the areas of labels, which a gateway only
// logs. An area that cannot be read is an error, and is reported as one.
func labelWarnings(cfg config.Config) (warnings []string) {
	for i, label := range cfg.Labels {
		for j, a := range label.Areas {
			data := []byte(a.GeoJSON)
			if a.File != "" {
				data, _ = os.ReadFile(a.File)
			}
			_, odd, _ := new(area.Reader).Areas(data)
			for _, warning := range odd {
				warnings = append(warnings, fmt.Sprintf("labels[%d].areas[%d]: %s", i, j, warning))
			}
		}
	}
	return warnings
}

func (p *areaPoint) parse(s string) error {
	lat, lon, _ := strings.Cut(s, ",")
	var errLat, errLon error
	p.Latitude, errLat = strconv.ParseFloat(strings.TrimSpace(lat), 64)
	p.Longitude, errLon = strconv.ParseFloat(strings.TrimSpace(lon), 64)
	switch {
	case errLat != nil || errLon != nil || math.IsNaN(p.Latitude+p.Longitude):
		return errors.New("write a latitude and a longitude in degrees, such as 50.94,6.96")
	case math.Abs(p.Latitude) > 90:
		return errors.New("the latitude, which comes first here, must be within -90..90")
	case math.Abs(p.Longitude) > 180:
		return errors.New("the longitude must be within -180..180")
	}
	return nil
}

func describeArea(areas []*adhocv1.Area, points []areaPoint) areaReport {
	r := areaReport{Points: points}
	var boxes []area.Box
	for i, a := range areas {
		boxes = append(boxes, area.Compile(areas[i:i+1]).Bounds()...)
		polygon := a.GetPolygon()
		if polygon == nil {
			r.Circles++
			continue
		}
		r.Polygons++
		r.Holes += len(polygon.GetRings()) - 1
		for _, ring := range polygon.GetRings() {
			r.Vertices += len(ring.GetCoordinates()) / 2
		}
	}
	r.setBounds(boxes)
	shape := area.Compile(areas)
	r.SquareKilometers = shape.SquareKilometers()
	for i, p := range points {
		points[i].Inside = shape.Contains(p.Latitude, p.Longitude)
	}
	return r
}

// setBounds goes across the antimeridian if that is the shorter way round the boxes.
func (r *areaReport) setBounds(boxes []area.Box) {
	r.South, r.North, r.West, r.East = 90, -90, 180, -180
	acrossWest, acrossEast := 180.0, -180.0
	for _, b := range boxes {
		r.South, r.North = min(r.South, b.South), max(r.North, b.North)
		r.West, r.East = min(r.West, b.West), max(r.East, b.East)
		if b.East > 0 {
			acrossWest = min(acrossWest, b.West)
		} else {
			acrossEast = max(acrossEast, b.East)
		}
	}
	if acrossEast > -180 && acrossWest < 180 && acrossEast+360-acrossWest < r.East-r.West {
		r.West, r.East = acrossWest, acrossEast
	}
}

func (r *areaReport) print(w io.Writer) error {
	var out strings.Builder
	size := fmt.Sprintf("%.0f", r.SquareKilometers)
	if r.SquareKilometers < 1000 {
		size = fmt.Sprintf("%.3g", r.SquareKilometers)
	}
	fmt.Fprintf(&out, "polygons   %d\nholes      %d\nvertices   %d\n", r.Polygons, r.Holes, r.Vertices)
	if r.Circles > 0 {
		fmt.Fprintf(&out, "circles    %d\n", r.Circles)
	}
	fmt.Fprintf(&out, "size       %s km²\n", size)
	fmt.Fprintf(&out, "bounds     latitude %.8g to %.8g, longitude %.9g to %.9g", r.South, r.North, r.West, r.East)
	if r.West > r.East {
		out.WriteString(", across the antimeridian")
	}
	out.WriteString("\n")
	for _, warning := range r.Warnings {
		fmt.Fprintf(&out, "warning    %s\n", warning)
	}
	for _, p := range r.Points {
		verdict := "outside"
		if p.Inside {
			verdict = "inside"
		}
		fmt.Fprintf(&out, "point      %g,%g %s\n", p.Latitude, p.Longitude, verdict)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

package slips

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

const (
	// minRadius is about the error of a good fix, in metres.
	minRadius = 25
	// maxApart is how many circles are looked at one by one. More are not typed by hand.
	maxApart = 5
)

func (c *check) radii() {
	for _, a := range c.Criteria.GetAreas() {
		if circle := a.GetCircle(); circle != nil && circle.GetRadiusMeters() < minRadius {
			c.warn("%s has a radius of only %.3g m; a radius is in metres, not kilometres", nameOf(circle), circle.GetRadiusMeters())
		}
	}
}

func nameOf(c *adhocv1.Circle) string {
	return fmt.Sprintf("the circle at %.8g,%.8g", c.GetLatitude(), c.GetLongitude())
}

// areas warns of areas with nobody in them. The polygons count as one, since a
// file may have hundreds, and most of them empty.
func (c *check) areas(ctx context.Context) error {
	all := c.Criteria.GetAreas()
	var circles, polygons []*adhocv1.Area
	for _, a := range all {
		if a.GetCircle() != nil {
			circles = append(circles, a)
		} else {
			polygons = append(polygons, a)
		}
	}
	if len(circles) == 0 || len(circles) > maxApart {
		return c.area(ctx, "the area", all)
	}
	for i, a := range circles {
		if err := c.area(ctx, nameOf(a.GetCircle()), circles[i:i+1]); err != nil {
			return err
		}
	}
	return c.area(ctx, "the polygons", polygons)
}

func (c *check) area(ctx context.Context, name string, areas []*adhocv1.Area) error {
	if len(areas) == 0 {
		return nil
	}
	meters, err := c.Users.Nearest(ctx, area.Compile(areas))
	switch {
	case err != nil || meters == 0:
		return err
	case math.IsInf(meters, 1):
		if c.feed.Attached {
			c.warn("no user of system %s is in %s, as none has a position", c.ID, name)
		}
		return nil
	}
	hint := ""
	if other := swapped(areas); other != nil {
		var then float64
		if then, err = c.Users.Nearest(ctx, area.Compile(other)); err == nil && then == 0 {
			hint = ". With latitude and longitude swapped, users would be in it"
		} else if err == nil && meters > 100_000 && then < meters/20 {
			hint = ". With latitude and longitude swapped, the nearest would be " + criteria.Length(then) + " away"
		}
	}
	c.warn("no user of system %s is in %s%s%s away%s", c.ID, name, nearestIs, criteria.Length(meters), hint)
	return err
}

// nearestIs begins the part of a warning that tells where users are.
const nearestIs = "; the nearest is "

// WithoutDistances rewrites warnings for somebody who may not see positions.
func WithoutDistances(warnings []string) {
	for i, warning := range warnings {
		warnings[i], _, _ = strings.Cut(warning, nearestIs)
	}
}

// swapped returns the areas with their axes swapped, or nil if that is off the globe.
func swapped(areas []*adhocv1.Area) (other []*adhocv1.Area) {
	for _, a := range areas {
		if c := a.GetCircle(); c != nil {
			if math.Abs(c.GetLongitude()) > 90 {
				return nil
			}
			circle := &adhocv1.Circle{Latitude: c.Longitude, Longitude: c.Latitude, RadiusMeters: c.GetRadiusMeters()}
			other = append(other, &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}})
			continue
		}
		polygon := new(adhocv1.Polygon)
		for _, ring := range a.GetPolygon().GetRings() {
			given := ring.GetCoordinates()
			coordinates := make([]float64, 0, len(given))
			for i := 0; i+1 < len(given); i += 2 {
				if math.Abs(given[i]) > 90 {
					return nil
				}
				coordinates = append(coordinates, given[i+1], given[i])
			}
			polygon.Rings = append(polygon.Rings, &adhocv1.Ring{Coordinates: coordinates})
		}
		other = append(other, &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: polygon}})
	}
	return other
}

// missed says how many users would match but for their positions.
func (c *check) missed(ctx context.Context) error {
	m, err := criteria.Compile(c.Criteria, c.Labels, c.Letters)
	if err != nil || !m.DependsOnAreas() {
		return nil //nolint:nilerr // The system's result gives that refusal.
	}
	if !c.feed.Attached {
		c.warn("the MC server of system %s has not sent all its positions, so nobody there is called by an area yet", c.ID)
		return nil
	}
	if c.feed.Dead && !c.feed.LastFix.IsZero() {
		c.warn("no position has come from any user of system %s since %s, so all may be out of date",
			c.ID, c.feed.LastFix.UTC().Format(time.DateTime+" UTC"))
	}
	missed, err := c.Users.Missed(ctx, m, c.Urgent, c.effort.users, func(user mcid.ID) bool {
		return user == c.Initiator || c.In != nil && c.In(user)
	})
	if c.Missed != nil {
		*c.Missed = missed
	}
	count := func(list []mcid.ID, what string) {
		n := len(list)
		users := fmt.Sprintf("%d users", n)
		if n == 1 {
			users = "1 user"
		}
		if missed.More {
			users = "at least " + users
		}
		if n > 0 {
			c.warn("%s of system %s %s", users, c.ID, what)
		}
	}
	count(missed.Old, "would match but for an old position")
	count(missed.Doubtful, "might match but for an inaccurate position")
	count(missed.Unplaced, "might match but for a missing position")
	return err
}

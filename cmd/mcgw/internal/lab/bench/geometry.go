package bench

import (
	"math"
	"math/rand/v2"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// The geometry here shares no code with the gateway's, which it checks.
const (
	earthRadius     = 6_371_008.8
	radians         = math.Pi / 180
	metersPerDegree = earthRadius * radians
)

// point is a place, in degrees.
type point struct{ latitude, longitude float64 }

// middle is the middle of every workload's map.
var middle = point{48, 11}

// shifted returns the point so many metres to the north and east.
func (p point) shifted(north, east float64) point {
	return point{
		p.latitude + north/metersPerDegree,
		p.longitude + east/(metersPerDegree*math.Cos(p.latitude*radians)),
	}
}

// toward returns the point at a distance in metres, on a bearing in turns.
func (p point) toward(turns, distance float64) point {
	east, north := math.Sincos(2 * math.Pi * turns)
	return p.shifted(north*distance, east*distance)
}

// distance is the haversine formula, in metres.
func (p point) distance(q point) float64 {
	north, east := math.Sin((q.latitude-p.latitude)*radians/2), math.Sin((q.longitude-p.longitude)*radians/2)
	h := north*north + math.Cos(p.latitude*radians)*math.Cos(q.latitude*radians)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(h))
}

// of returns the point as a user's position.
func (p point) of(user string) *adhocv1.Position {
	return &adhocv1.Position{User: user, Latitude: &p.latitude, Longitude: &p.longitude}
}

// scatter spreads points evenly over a square whose side is in metres.
func scatter(random *rand.Rand, count int, center point, side float64) []point {
	points := make([]point, count)
	for i := range points {
		points[i] = center.shifted((random.Float64()-0.5)*side, (random.Float64()-0.5)*side)
	}
	return points
}

// fence is a circle or, if it has vertices, a polygon whose vertices lie on that circle.
type fence struct {
	center   point
	radius   float64
	vertices []point
}

// polygon returns a fence with one vertex at random in each of so many equal sectors.
func polygon(random *rand.Rand, center point, radius float64, vertices int) fence {
	f := fence{center: center, radius: radius}
	for i := range vertices {
		f.vertices = append(f.vertices, center.toward((float64(i)+random.Float64())/float64(vertices), radius))
	}
	return f
}

func (f fence) criteria() *adhocv1.Criteria {
	area := &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{
		Latitude: &f.center.latitude, Longitude: &f.center.longitude, RadiusMeters: f.radius,
	}}}
	if f.vertices != nil {
		ring := &adhocv1.Ring{}
		for _, v := range f.vertices {
			ring.Coordinates = append(ring.Coordinates, v.longitude, v.latitude)
		}
		area.Shape = &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}
	}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{area}}
}

func (f fence) contains(p point) bool {
	if f.vertices == nil {
		return f.center.distance(p) <= f.radius
	}
	// Count the edges that a ray to the east crosses.
	inside, a := false, f.vertices[len(f.vertices)-1]
	for _, b := range f.vertices {
		if (a.latitude > p.latitude) != (b.latitude > p.latitude) {
			along := (p.latitude - a.latitude) / (b.latitude - a.latitude)
			inside = inside != (p.longitude < a.longitude+along*(b.longitude-a.longitude))
		}
		a = b
	}
	return inside
}

// members tries every user of a system, numbered by place, against the fence.
func (f fence) members(system mcid.System, places []point) []string {
	var users []string
	reach := (f.radius + 1) / metersPerDegree
	for number, p := range places {
		if math.Abs(p.latitude-f.center.latitude) <= reach && f.contains(p) {
			users = append(users, userID(system, number))
		}
	}
	return users
}

// scene is the area of the workloads that have only one.
var scene = fence{center: middle, radius: 3000}

// onScene and offScene return places that are inside the scene, and outside it.
func onScene(random *rand.Rand, count int) []point { return scatter(random, count, middle, 4000) }

func offScene(random *rand.Rand, count int) []point {
	return scatter(random, count, middle.shifted(0, 5500), 4000)
}

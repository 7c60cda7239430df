package failover

import (
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

// place is a latitude and a longitude.
type place [2]float64

var (
	bridge   = place{47.591, 7.595}
	hospital = place{47.600, 7.650}
)

// medics says where everybody is at first.
var medics = map[mcid.System]map[string]place{
	west: {"medic-1": bridge, "medic-2": bridge},
	east: {"medic-3": bridge, "medic-4": hospital},
}

var dispatcher = id("dispatcher", west)

func castOf(system mcid.System) (users []sim.User) {
	for name, at := range medics[system] {
		users = append(users, sim.User{Profile: &adhocv1.Profile{User: id(name, system)}, Position: at.fix(name, system)})
	}
	if system == west {
		rights := &adhocv1.Rights{Granted: []adhocv1.Right{adhocv1.Right_RIGHT_PARTICIPATE, adhocv1.Right_RIGHT_INITIATE}}
		users = append(users, sim.User{Profile: &adhocv1.Profile{User: dispatcher, Rights: rights}})
	}
	return users
}

func (p place) fix(name string, system mcid.System) *adhocv1.Position {
	return &adhocv1.Position{User: id(name, system), Latitude: &p[0], Longitude: &p[1]}
}

func (p place) surroundings() *adhocv1.Criteria {
	circle := &adhocv1.Circle{Latitude: &p[0], Longitude: &p[1], RadiusMeters: 1000}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}}}
}

func id(name string, system mcid.System) string { return "sip:" + name + "@" + rig.Domain(system) }

func nameOf(id string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
	return name
}

func names(ids []string) (sorted []string) {
	for _, id := range ids {
		sorted = append(sorted, nameOf(id))
	}
	slices.Sort(sorted)
	return sorted
}

package demo

import (
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

// floodZone runs along both banks: longitude and latitude of each vertex.
var floodZone = &adhocv1.Area{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{{
	Coordinates: []float64{
		7.572, 47.570, 7.598, 47.566, 7.612, 47.578, 7.607, 47.591, 7.616, 47.604,
		7.603, 47.617, 7.578, 47.614, 7.566, 47.601, 7.573, 47.589, 7.563, 47.579,
	},
}}}}}

var dispatcher = id("dispatcher", west)

// place is a latitude and a longitude.
type place [2]float64

var (
	bridge   = place{47.591, 7.595}
	hospital = place{47.600, 7.650}
)

// cast says where everybody is at first. A name starts with the user's role.
var cast = map[mcid.System]map[string]place{
	west: {
		"dispatcher": {47.590, 7.530},
		"medic-1":    {47.585, 7.580},
		"medic-2":    {47.602, 7.577},
		"fire-1":     {47.577, 7.578},
	},
	east: {
		"dispatcher": {47.580, 7.660},
		"medic-3":    {47.580, 7.602},
		"medic-4":    hospital,
		"fire-2":     {47.605, 7.604},
	},
}

func castOf(system mcid.System) []sim.User {
	var users []sim.User
	for name, at := range cast[system] {
		users = append(users, responder(id(name, system), at))
	}
	return users
}

func id(name string, system mcid.System) string { return "sip:" + name + "@" + rig.Domain(system) }

// short turns sip:medic-1@west.example into medic-1.
func short(id string) string {
	name, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
	return name
}

func responder(id string, at place) sim.User {
	role, _, _ := strings.Cut(short(id), "-")
	profile := &adhocv1.Profile{User: id, Attributes: roles(role)}
	if role == "dispatcher" {
		profile.Rights = &adhocv1.Rights{Granted: []adhocv1.Right{
			adhocv1.Right_RIGHT_PARTICIPATE, adhocv1.Right_RIGHT_INITIATE, adhocv1.Right_RIGHT_EMERGENCY,
			adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS, adhocv1.Right_RIGHT_MODIFY_CRITERIA, adhocv1.Right_RIGHT_ALERT,
		}}
	}
	return sim.User{Profile: profile, Position: fix(id, at)}
}

func roles(names ...string) []*adhocv1.Attribute {
	return []*adhocv1.Attribute{{Key: "role", Values: names}}
}

func fix(id string, at place) *adhocv1.Position {
	return &adhocv1.Position{User: id, Latitude: &at[0], Longitude: &at[1], AccuracyMeters: 10}
}

func inFloodZone(wanted ...string) *adhocv1.Criteria {
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{floodZone}, Attributes: roles(wanted...)}
}

package config

import (
	"encoding/json"
	"strings"

	"mcgw.example/mcgw/api/mcid"
)

func allRights() []string {
	return []string{
		"participate", "initiate", "emergency", "imminent_peril", "modify_participants",
		"modify_criteria", "release", "alert", "view_participants", "share_location",
	}
}

func (policy Policy) validate(p *problems) {
	p.eachOneOf("policy.services", policy.Services, allServices()...)
	p.eachOneOf("policy.default_rights", policy.DefaultRights, allRights()...)
	if policy.PreconfiguredGroup != "" {
		_, err := mcid.Parse(string(policy.PreconfiguredGroup))
		p.check("policy.preconfigured_group", err)
	}
	p.atLeast("policy.max_participants", policy.MaxParticipants, 1)

	p.positive("policy.invite_timeout", policy.InviteTimeout)
	p.positive("policy.reinvite_interval", policy.ReinviteInterval)
	p.positive("policy.acknowledge_timeout", policy.AcknowledgeTimeout)
	p.oneOf("policy.unacknowledged", policy.Unacknowledged, Proceed, Abandon)
	p.positive("policy.partner_timeout", policy.PartnerTimeout)
	p.positive("policy.lease", policy.Lease)

	p.eachOneOf("policy.release_when", policy.ReleaseWhen, InitiatorLeft, OneLeft)
	p.atLeast("policy.min_participants", policy.MinParticipants, 0)
	p.atLeast("policy.hang_time", policy.HangTime, 0)
	p.atLeast("policy.max_duration", policy.MaxDuration, 0)

	validateAttributes(p, "policy.require_attributes", policy.RequireAttributes)
	p.atLeast("policy.max_area_km2", policy.MaxAreaKM2, 0)

	p.atLeast("policy.exit_margin", policy.ExitMargin, 0)
	p.atLeast("policy.exit_delay", policy.ExitDelay, 0)
	p.atLeast("policy.position_max_error", policy.PositionMaxError, 1)
	p.positive("policy.position_max_age", policy.PositionMaxAge)
	p.atLeast("policy.urgent_position_max_age", policy.UrgentPositionMaxAge, 0)
}

func validateAttributes(p *problems, key string, attributes []Attribute) {
	keys := map[string]string{}
	for i, attribute := range attributes {
		key := index(key, i)
		p.require(key+".key", attribute.Key, "the attribute's key, such as role")
		p.unique(keys, key+".key", attribute.Key, "list all its values in one entry")
		p.require(key+".values", strings.Join(attribute.Values, ""), "the values that match, such as [medic]")
	}
}

func validateLabels(p *problems, labels []Label) {
	names := map[string]string{}
	for i, label := range labels {
		key := index("labels", i)
		p.require(key+".name", label.Name, "the name by which criteria refer to the label")
		p.unique(names, key+".name", label.Name, "a name has one meaning")
		for i, area := range label.Areas {
			area.validate(p, index(key+".areas", i))
		}
		validateAttributes(p, key+".attributes", label.Attributes)
		for i, pattern := range label.FunctionalAliases {
			p.require(index(key+".functional_aliases", i), pattern, "an alias or a pattern, such as sip:medic-*@a.example")
		}
		if len(label.Areas)+len(label.Attributes)+len(label.FunctionalAliases) == 0 {
			p.add(key, "would match everybody; give it areas, attributes or functional_aliases")
		}
	}
}

func (a Area) validate(p *problems, key string) {
	const halfway = 20_037_508 // Metres to the far side of the globe.

	forms := 0
	for _, given := range []bool{a.Circle != nil, a.GeoJSON != "", a.File != ""} {
		if given {
			forms++
		}
	}
	switch {
	case forms != 1:
		p.add(key, "must have exactly one of circle, geojson and file")
	case a.Circle != nil:
		p.between(key+".circle.latitude", a.Circle.Latitude, -90, 90)
		p.between(key+".circle.longitude", a.Circle.Longitude, -180, 180)
		p.between(key+".circle.radius_meters", a.Circle.RadiusMeters, 1, halfway)
	case a.GeoJSON != "" && !json.Valid([]byte(a.GeoJSON)):
		p.add(key+".geojson", "is not JSON; to name a GeoJSON file, use the key file")
	}
}

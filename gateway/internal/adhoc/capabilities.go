package adhoc

import (
	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Gateways say in their epochs what they can do. One that cannot do something
// ignores the fields that say it, so it is sent only what is still true without them.

const (
	canDecided = adhocv1.Capability_CAPABILITY_DECIDED_SESSIONS
	canOffers  = adhocv1.Capability_CAPABILITY_LEG_OFFERS
	canText    = adhocv1.Capability_CAPABILITY_CRITERIA_TEXT
	canBodies  = adhocv1.Capability_CAPABILITY_BODIES
)

var capabilities = []adhocv1.Capability{canDecided, canOffers, canText, canBodies}

func capabilitiesOf(epoch *adhocv1.Epoch) (bits uint64) {
	for _, c := range epoch.GetCapabilities() {
		if known(c) {
			bits |= 1 << c
		}
	}
	return bits
}

// cannot reports whether a system's gateway is known to lack a capability.
func (r Reader) cannot(system mcid.System, c adhocv1.Capability) bool {
	heard := r.Peer(system)
	return heard != nil && heard.Capabilities&(1<<c) == 0
}

// needsBodies reports whether a session makes no sense without its bodies, which
// in MCData say what the file or the message is.
func needsBodies(d *adhocv1.Description) bool {
	return d.GetService() == adhocv1.Service_SERVICE_MCDATA && len(d.GetBodies()) > 0 && !d.GetAlert()
}

// wouldRingWrongly reports whether a user's gateway would leave out something that the leg needs.
func (r Reader) wouldRingWrongly(row *store.Session, p *store.Participant) bool {
	return p.Offer != "" && r.cannot(p.System, canOffers) || needsBodies(row.Description.Message) && r.cannot(p.System, canBodies)
}

// awaitsEpoch reports whether requests have to wait until the partner has said what it can do.
func (o toPartner) awaitsEpoch(tally store.Tally) bool {
	return (tally.Offers > 0 || needsBodies(o.row.Description.Message)) && o.Peer(o.leg.System) == nil
}

// criteriaFor returns criteria as a system's gateway can take them.
func (r Reader) criteriaFor(system mcid.System, c *adhocv1.Criteria) *adhocv1.Criteria {
	if c.GetText() != "" && r.cannot(system, canText) {
		return withAreas(c, c.GetAreas()) // It would refuse a term that it does not know.
	}
	return c
}

// descriptionFor returns a description as a system's gateway can take it.
func (r Reader) descriptionFor(system mcid.System, d *adhocv1.Description) *adhocv1.Description {
	nameless := d.GetInitiator() == "" && r.cannot(system, canDecided)
	bulky := len(d.GetBodies()) > 0 && r.cannot(system, canBodies)
	if !nameless && !bulky && r.legible(system, mcid.ID(d.GetInitiator())) && r.legible(system, mcid.ID(d.GetFunctionalAlias())) {
		return d
	}
	d = proto.CloneOf(d)
	if nameless {
		d.Initiator = d.GetGroupId() // Nobody is rung under it: the first invitation causes a resync.
	}
	if bulky {
		d.Bodies = nil
	}
	d.Initiator, d.FunctionalAlias = r.spell(system, d.Initiator), r.spell(system, d.FunctionalAlias)
	return d
}

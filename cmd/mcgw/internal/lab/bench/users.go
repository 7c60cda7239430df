package bench

import (
	"context"
	"fmt"
	"strconv"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

const (
	// dispatcher starts the primary's sessions, and has no position.
	dispatcher = "sip:dispatcher@a.example"
	// unitSize users with consecutive numbers share a value of the attribute `unit`.
	unitSize = 50
)

var roles = []string{"medic", "fire", "police", "rescue", "pilot", "diver", "driver", "officer"}

func userID(system mcid.System, number int) string {
	return fmt.Sprintf("sip:u%07d@%s", number, rig.Domain(system))
}

// userIDs returns the IDs of the users from first up to, but without, end.
func userIDs(system mcid.System, first, end int) []string {
	var ids []string
	for number := first; number < end; number++ {
		ids = append(ids, userID(system, number))
	}
	return ids
}

func profileOf(system mcid.System, number int) *adhocv1.Profile {
	profile := &adhocv1.Profile{User: userID(system, number), Attributes: []*adhocv1.Attribute{
		{Key: "role", Values: []string{roles[number%len(roles)]}},
		{Key: "unit", Values: []string{strconv.Itoa(number / unitSize)}},
	}}
	if number%unitSize == 0 {
		profile.FunctionalAliases = []string{fmt.Sprintf("sip:leader-%d@%s", number/unitSize, rig.Domain(system))}
	}
	return profile
}

// inUnits selects the users from first up to end, both multiples of unitSize.
func inUnits(first, end int) *adhocv1.Criteria {
	units := &adhocv1.Attribute{Key: "unit"}
	for number := first; number < end; number += unitSize {
		units.Values = append(units.Values, strconv.Itoa(number/unitSize))
	}
	return &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{units}}
}

func dispatcherOf(system *rig.System) string { return "sip:dispatcher@" + rig.Domain(system.ID) }

func enrolDispatcher(ctx context.Context, system *rig.System) error {
	rights := &adhocv1.Rights{Granted: []adhocv1.Right{
		adhocv1.Right_RIGHT_PARTICIPATE, adhocv1.Right_RIGHT_INITIATE, adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS, adhocv1.Right_RIGHT_EMERGENCY,
	}}
	return taken(system.Server.Client().UpdateProfiles(ctx,
		&localv1.UpdateProfilesRequest{Profiles: []*adhocv1.Profile{{User: dispatcherOf(system), Rights: rights}}}))
}

// enrol gives a gateway a profile and a position for each place, numbering the
// users from first. The simulated server keeps none of them, and so stays small:
// it accepts for whoever is invited.
func enrol(ctx context.Context, system *rig.System, first int, places []point) error {
	const batch = 5000
	client := system.Server.Client()
	for start := 0; start < len(places); start += batch {
		profiles, positions := &localv1.UpdateProfilesRequest{}, &localv1.UpdatePositionsRequest{}
		for i := start; i < min(start+batch, len(places)); i++ {
			profile := profileOf(system.ID, first+i)
			profiles.Profiles = append(profiles.Profiles, profile)
			positions.Positions = append(positions.Positions, places[i].of(profile.GetUser()))
		}
		if err := taken(client.UpdateProfiles(ctx, profiles)); err != nil {
			return err
		}
		if err := taken(client.UpdatePositions(ctx, positions)); err != nil {
			return err
		}
	}
	return nil
}

// taken is an error unless the gateway took every record of a batch.
func taken(response interface {
	GetRefused() []*adhocv1.RefusedRecord
}, err error,
) error {
	if err != nil {
		return err
	}
	if refused := response.GetRefused(); len(refused) > 0 {
		return fmt.Errorf("the gateway refused %d records: %s", len(refused), refused[0].GetRefusal().GetMessage())
	}
	if fixes, ok := response.(interface{ GetIgnoredCount() int32 }); ok && fixes.GetIgnoredCount() > 0 {
		return fmt.Errorf("the gateway ignored %d positions", fixes.GetIgnoredCount())
	}
	return nil
}

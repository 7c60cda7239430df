package demo

import (
	"context"
	"fmt"
	"math"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

// patrols is how many users drive about in each system.
const patrols = 20

// hold keeps live sessions going, with users who drive in and out, until ctx ends.
func (d *demo) hold(ctx context.Context, dir string) error {
	session, err := d.goLive(ctx)
	if err != nil {
		return err
	}
	url, token := d.west.Admin.URL(), d.west.Token
	fmt.Fprintf(d.out, `
The water rises again. West has an emergency call for the medics and fire crews in the
zone, east has an alert and a data session, and %d users are on the move.

  Console  %s/#/sessions/%s?token=%s
  REST     curl -H 'Authorization: Bearer %s' \
             %s/v1/sessions/%s/participants
  Command  mcgw sessions show %s --config %s
  East     %s/#/sessions/%s?token=%s

Press Ctrl-C to stop.
`, 2*patrols, url, session, token, token, url, session, session, d.west.Gateways[0].ConfigFile,
		d.east.Admin.URL(), session, d.east.Token)
	if err := d.writeIndex(dir); err != nil {
		return err
	}
	for began, tick := time.Now(), time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-tick:
		}
		for _, system := range d.rig.Systems {
			if err := drive(ctx, system, time.Since(began)); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
}

// goLive adds the patrols, starts the sessions, and returns the emergency call's ID.
func (d *demo) goLive(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for _, system := range d.rig.Systems {
		users := make([]sim.User, patrols)
		for i := range users {
			users[i] = responder(patrol(system.ID, i, 0))
		}
		// So that the console has more than one state to show.
		users[0].Answers, users[3].Answers = sim.Silent, sim.Decline
		if err := system.Server.Put(ctx, users...); err != nil {
			return "", err
		}
	}
	atBridge := &adhocv1.Circle{Latitude: &bridge[0], Longitude: &bridge[1], RadiusMeters: 1200}
	if _, err := d.east.Server.Client().StartAlert(ctx, &localv1.StartAlertRequest{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: id("dispatcher", east),
		Criteria: &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: atBridge}}}},
	}); err != nil {
		return "", err
	}
	if _, err := d.east.Server.Client().StartSession(ctx, &localv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCDATA, Initiator: id("dispatcher", east), SdpOffer: "v=0",
		Criteria: &adhocv1.Criteria{Attributes: roles("police")},
	}}); err != nil {
		return "", err
	}
	// So that the emergency is the newest session at both gateways.
	if err := d.rig.Settle(ctx); err != nil {
		return "", err
	}
	call, err := d.west.Server.Client().StartSession(ctx, &localv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: id("dispatcher", west), SdpOffer: "v=0",
		CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY, Priority: 200, Criteria: inFloodZone("medic", "fire"),
	}})
	if err != nil {
		return "", err
	}
	return call.GetSessionId(), d.rig.Settle(ctx)
}

// drive reports everybody's position. Those who stand still must be heard from
// too, or in time they would be in no area.
func drive(ctx context.Context, system *rig.System, elapsed time.Duration) error {
	var fixes []*adhocv1.Position
	for i := range patrols {
		fixes = append(fixes, fix(patrol(system.ID, i, elapsed)))
	}
	for name, at := range cast[system.ID] {
		fixes = append(fixes, fix(id(name, system.ID), at))
	}
	return system.Server.Move(ctx, fixes...)
}

// patrol returns who the i-th patrol is, and where. Each circles a point near the
// zone's edge on its own bank, once in a minute or two.
func patrol(system mcid.System, i int, elapsed time.Duration) (string, place) {
	number, longitude := 10+i, 7.574
	if system == east {
		number, longitude = number+patrols, 7.606
	}
	role := []string{"medic", "fire", "medic", "fire", "police"}[i%5]
	angle := 2.4*float64(number) + 2*math.Pi*elapsed.Seconds()/float64(60+3*i)
	centre := 47.572 + 0.040*float64(i)/patrols
	return id(fmt.Sprint(role, "-", number), system), place{centre + 0.005*math.Sin(angle), longitude + 0.012*math.Cos(angle)}
}

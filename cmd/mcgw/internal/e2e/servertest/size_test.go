package servertest

import (
	"fmt"
	"math"
	"regexp"
	"testing"

	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// border is GeoJSON for a wavy ring about one degree around 47 N, 8 E.
func border(vertices int) *adhocv1.Criteria {
	text := []byte(`{"type": "Polygon", "coordinates": [[`)
	for i := range vertices + 1 {
		angle := 2 * math.Pi * float64(i%vertices) / float64(vertices)
		radius := 1 + 0.02*math.Sin(500*angle)
		text = fmt.Appendf(text, "[%.7f,%.7f],", 8+radius*math.Cos(angle), 47+radius*math.Sin(angle))
	}
	geoJSON := structpb.NewStringValue(string(text[:len(text)-1]) + "]]}")
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Geojson{Geojson: geoJSON}}}}
}

func TestANationalBorderReachesAPartnerAndALargerOneIsRefused(t *testing.T) {
	const inside, outside = "sip:in@b.example", "sip:out@b.example"
	for _, evaluator := range []config.Evaluator{config.EvaluatorGateway, config.EvaluatorServer} {
		r := start(t, rig.Spec{ID: "a", Users: []sim.User{dispatcher}}, rig.Spec{
			ID: "b", Configure: func(c *config.Config) { c.Evaluator, c.Policy.ExitDelay = evaluator, 0 },
			Users: []sim.User{
				{Profile: &adhocv1.Profile{User: inside}, Position: at(inside, 47.9, 8)},
				{Profile: &adhocv1.Profile{User: outside}, Position: at(outside, 47.9, 8.9)},
			},
		})
		client, partner := r.System("a").Server.Client(), r.System("b").Server
		id := must(call(t.Context(), client, border(100_000))).GetSessionId()
		settle(t, r)
		equal(t, "at first", partner.Joined(id), []string{inside})

		must(0, r.System("b").Restart())
		must(0, partner.Move(t.Context(), at(inside, 49, 8), at(outside, 47, 8.5)))
		settle(t, r)
		equal(t, "after a restart and a swap", partner.Joined(id), []string{outside})

		if _, err := call(t.Context(), client, border(100_001)); !refusal.Is(err, refusal.Invalid) || !regexp.MustCompile("100,?000").MatchString(err.Error()) {
			t.Errorf("one vertex more: %v", err)
		}
	}
}

func TestAnAnswerTooLongForOneMessageArrivesWhole(t *testing.T) {
	const n = 18_000 // With IDs this long, more than 4 MiB.
	var medics []sim.User
	for i := range n {
		medics = append(medics, sim.User{Profile: &adhocv1.Profile{User: fmt.Sprintf("sip:%0230d@b.example", i), Attributes: medic}})
	}
	r := start(t,
		rig.Spec{ID: "a", Users: []sim.User{dispatcher}, Configure: func(c *config.Config) { c.Policy.MaxParticipants = n - 10 }},
		rig.Spec{ID: "b", Users: medics})
	a := r.System("a")
	id := must(call(t.Context(), a.Server.Client(), &adhocv1.Criteria{Attributes: medic})).GetSessionId()
	settle(t, r)
	counts := must(a.Admin.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: id})).GetCounts()
	equal(t, "joined and waiting", []int32{counts.GetJoined(), counts.GetWaiting()}, []int32{n - 10 + 1, 10})
	equal(t, "in at the partner's server", len(r.System("b").Server.Joined(id)), n-10)

	must(a.Server.Client().ReleaseSession(t.Context(), &localv1.ReleaseSessionRequest{SessionId: id, User: ann}))
	settle(t, r)
	equal(t, "after the release", len(r.System("b").Server.Joined(id)), 0)
}

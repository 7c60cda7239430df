package trusttest

import (
	"flag"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

var measureHeap = flag.Bool("heap", false, "measure the heap that partners can take at the default limits, which takes minutes")

// flood is sessions that each partner opens, all alike but for their number.
type flood struct {
	sessions int
	urgent   bool
	// own has the gateway start them instead.
	own bool
	// Each has criteria, or else requests.
	criteria func(n int) *adhocv1.Criteria
	requests func() []*federationv1.Request
}

func staff(n int) string { return user(fmt.Sprintf("u%07d", n), "a") }

func everybody(int) *adhocv1.Criteria { return medics() }

func borderOf(n int) *adhocv1.Criteria {
	const vertices = 20_000
	ring := &adhocv1.Ring{}
	for i := range vertices + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i%vertices) / vertices)
		radius := 1 + float64(n)/1e4 + float64(i%2)/1e3
		ring.Coordinates = append(ring.Coordinates, 5+radius*cos, 52+radius*sin)
	}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}}}}
}

func manyTerms(int) *adhocv1.Criteria {
	c := &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: strings.Repeat("K", 255)}}}
	for i := range 1000 {
		c.Attributes[0].Values = append(c.Attributes[0].Values, fmt.Sprintf("V%0254d", i), fmt.Sprint("V", i))
		c.FunctionalAliases = append(c.FunctionalAliases, fmt.Sprintf("sip:%d%s@a.example", i, strings.Repeat("*x", 100)))
	}
	return c
}

func joinRequests(n, keyBytes int) func() []*federationv1.Request {
	return func() (requests []*federationv1.Request) {
		for i := range n {
			requests = append(requests, &federationv1.Request{
				User: staff(i), Generation: 1, Kind: adhocv1.RequestKind_REQUEST_KIND_JOIN, KeyMaterial: make([]byte, keyBytes),
			})
		}
		return requests
	}
}

func TestPartnersCannotTakeMoreHeapThanTheBudget(t *testing.T) {
	if !*measureHeap {
		t.Skip("it needs -heap")
	}
	for _, c := range []struct {
		name            string
		users, partners int
		floods          []flood
	}{
		{"wide", 50_000, 1, []flood{{sessions: 40, criteria: everybody}}},
		{"one_border", 1000, 1, []flood{{sessions: 335, criteria: func(int) *adhocv1.Criteria { return borderOf(0) }}}},
		{"borders", 1000, 1, []flood{{sessions: 335, criteria: borderOf}}},
		{"terms", 1000, 1, []flood{{sessions: 100, criteria: manyTerms}}},
		{"keys", 1000, 1, []flood{{sessions: 100, requests: joinRequests(50, 64<<10)}}},
		{"lists", 10_000, 1, []flood{{sessions: 30, requests: joinRequests(10_000, 0)}}},
		{"own", 50_000, 1, []flood{{sessions: 7, own: true, criteria: everybody}}},
		{"everything", 1_000_000, 3, []flood{
			{sessions: 30, urgent: true, criteria: borderOf},
			{sessions: 3, criteria: everybody},
			{sessions: 1, urgent: true, criteria: everybody},
			{sessions: 10, urgent: true, requests: joinRequests(10_000, 0)},
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			a, partners := besieged(t, c.users, c.partners)
			before, refused, number := liveHeap(), 0, 0
			for _, f := range c.floods {
				for _, from := range partners {
					refused += f.send(a, from, number)
					number += f.sessions
				}
				for a.status().GetEvaluatingSessions() > 0 {
					time.Sleep(100 * time.Millisecond)
				}
			}
			after, b := liveHeap(), a.status().GetBudget()
			t.Logf("heap %d MB, then %d MB; %d requests refused; %d matches, %d rows, %d vertices",
				before, after, refused, b.GetMatches().GetUsed(), b.GetRows().GetUsed(), b.GetVertices().GetUsed())
			if after > 1100 {
				t.Error("that is not about 1 GB")
			}
		})
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The first leaves what pools hold.
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc / 1e6
}

// besieged returns a gateway in this process with many medics and no MC server, and its partners, stopped.
func besieged(t *testing.T, users, partners int) (a *system, others []*system) {
	quiet := func(c *config.Config) { c.Log.Level = "error" }
	specs := []rig.Spec{spec("a", quiet), spec("b", quiet), spec("c", quiet), spec("d", quiet)}
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: specs[:1+partners]})
	check(t, err)
	t.Cleanup(func() { check(t, r.Close()) })
	for _, s := range r.Systems {
		others = append(others, &system{s, t, r, s.Gateways[0], &s.Gateways[0].Config})
		check(t, s.Detach())
	}
	a, others = others[0], others[1:]
	for _, s := range others {
		check(t, s.Stop())
	}
	local := localv1.NewLocalServiceClient(a.dial(a.config.Local.Listen, a.as("server")))
	for first := 0; first < users; first += 5000 {
		profiles, positions := &localv1.UpdateProfilesRequest{}, &localv1.UpdatePositionsRequest{}
		for i := first; i < min(first+5000, users); i++ {
			profiles.Profiles = append(profiles.Profiles, &adhocv1.Profile{User: staff(i), Attributes: medics().GetAttributes()})
			positions.Positions = append(positions.Positions, &adhocv1.Position{
				User: staff(i), Latitude: new(40 + float64(i%1000)/1e3), Longitude: new(20 + float64(i/1000)/1e3),
			})
		}
		_, err = local.UpdateProfiles(t.Context(), profiles)
		check(t, err)
		_, err = local.UpdatePositions(t.Context(), positions)
		check(t, err)
	}
	return a, others
}

// send opens the sessions, and returns how many of the requests met a limit.
func (f flood) send(to, from *system, first int) int {
	var refused atomic.Int32
	var calls errgroup.Group
	calls.SetLimit(4)
	client, epoch := to.partnerClient(from), &adhocv1.Epoch{StoreId: "flood", Term: 1, Protocol: 1}
	for n := first; n < first+f.sessions; n++ {
		if f.own {
			to.call(&adhocv1.Setup{Criteria: f.criteria(n)})
			continue
		}
		about := &federationv1.Context{SessionId: fmt.Sprint("flood-", n), Sync: 1, Description: &adhocv1.Description{
			Service: adhocv1.Service_SERVICE_MCPTT, Initiator: user("ann", from.ID), GroupId: user(fmt.Sprint("g", n), from.ID),
		}}
		if f.urgent {
			about.Description.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
		}
		calls.Go(func() (err error) {
			if f.criteria != nil {
				_, err = client.GetUserList(to.t.Context(), &federationv1.GetUserListRequest{
					Epoch: epoch, Context: about, CriteriaVersion: 1, Criteria: f.criteria(n),
				})
			} else {
				_, err = client.RelayRequests(to.t.Context(), &federationv1.RelayRequestsRequest{Epoch: epoch, Context: about, Requests: f.requests()})
			}
			if refusal.Is(err, refusal.LimitExceeded) {
				refused.Add(1)
				return nil
			}
			return err
		})
	}
	check(to.t, calls.Wait())
	return int(refused.Load())
}

package adhoc

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

func TestRandomHistoriesFollowTheMembershipTable(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := &history{trio: newTrio(t), Rand: rand.New(rand.NewPCG(seed, 0))}
			for _, g := range h.nodes() {
				g.ringing = true
				g.configure(func(c *config.Config, _ *config.Agreement) {
					c.Policy.MaxParticipants, c.Policy.Lease = []int{2, 4, 1000}[seed%3], 1000*time.Hour
				})
			}
			for range 400 {
				if h.step(); t.Failed() {
					t.Fatal("the session's history:\n", strings.Join(h.story, "\n"))
				}
			}
		})
	}
}

// history plays the same steps on the gateways and on the model.
type history struct {
	*trio
	*rand.Rand
	*model
	id       mcid.Session
	sessions int
	terms    *adhocv1.Criteria
	story    []string
	// made is the requests that the gateways have made in this step.
	made []string
}

func (h *history) tell(words ...any) {
	h.story = append(h.story, strings.TrimSpace(fmt.Sprintln(words...)))
}

func (h *history) coin() bool { return h.IntN(2) == 0 }

func (h *history) step() {
	if h.model == nil || h.released {
		h.setUp()
	} else {
		h.change(h.people[h.IntN(len(h.people))])
	}
	h.rest()
	slices.Sort(h.requests)
	slices.Sort(h.made)
	h.tell("    =>", h.made)
	check(h.t, "requests", h.made, h.requests)
	h.made, h.requests = nil, nil

	row := h.a.read().Session(h.id)
	check(h.t, "released", row.Released != 0, h.released)
	for _, p := range h.people {
		stored := cmp.Or(h.a.read().Participant(h.id, p.id), &store.Participant{User: p.id})
		ruling, home := inputsOf(row, stored).rule(), h.home(p.id).read().Participant(h.id, p.id)
		belongs, reason := p.belongs()
		const format = "belongs %t (%s), has a place %t, in %t, in at home %t, waits %t"
		got := fmt.Sprintf(format, ruling.Belongs, Word(ruling.Reason),
			stored.Live(), stored.Joined(), home != nil && home.Joined(), stored.Queued != 0)
		if want := fmt.Sprintf(format, belongs, reason, p.hasPlace(), p.in, p.in, p.waitingSince != 0); got != want {
			h.t.Errorf("%s:\n got %s\nwant %s", p.id, got, want)
		}
	}
}

// rest lets the gateways and the model come to rest.
func (h *history) rest() {
	if h.made = append(h.made, h.trio.settle()...); !h.released {
		h.model.settle(h.wasAsked)
	}
}

func (h *history) wasAsked(p *person) bool {
	return slices.ContainsFunc(h.made, func(r string) bool { return strings.HasPrefix(r, "join "+short(p.id)) })
}

func (h *history) setUp() {
	h.sessions++
	h.id, h.terms, h.story = mcid.Session(fmt.Sprint("s", h.sessions)), nil, nil
	h.model = &model{limit: h.a.Policy.MaxParticipants}
	for _, id := range []mcid.ID{ann, amy, abe, bob, bea, ben, cat} {
		h.people = append(h.people, &person{id: id, initiator: id == ann})
	}
	h.request("admit", h.people[0])
	if h.coin() {
		h.terms = h.someCriteria()
		h.a.start(h.id, setup(h.terms))
		h.answerCriteria()
		return
	}
	list := setup(nil)
	for _, i := range h.Perm(len(h.people) - 1)[:2] {
		p, marked := h.people[i+1], h.coin()
		list.Invitees = append(list.Invitees, &adhocv1.Invitee{User: string(p.id), StayIn: h.indicator(marked)})
		h.add(p, marked)
	}
	h.tell("set-up with", list.GetInvitees())
	h.a.start(h.id, list)
}

func (h *history) indicator(marked bool) *bool {
	if marked && h.coin() {
		return nil
	}
	return &marked
}

// someCriteria returns criteria, and draws who matches them.
func (h *history) someCriteria() *adhocv1.Criteria {
	for _, p := range h.people {
		if delete(h.home(p.id).matching, p.id); h.coin() {
			h.home(p.id).matching[p.id] = true
		}
	}
	terms := medics([][]string{nil, nil, nil, {"a", "b"}, {"b", "c"}}[h.IntN(5)]...)
	h.tell("criteria for", terms.GetSystems(), "match", h.a.matching, h.b.matching, h.c.matching)
	return terms
}

func (h *history) isAsked(g *node) bool {
	systems := h.terms.GetSystems()
	return h.terms != nil && (systems == nil || slices.Contains(systems, string(g.Self)))
}

// answerCriteria has the systems answer in turn. Those that are left out come
// first, and answer with nobody.
func (h *history) answerCriteria() {
	answer := func(g *node, matching map[mcid.ID]bool) {
		for _, p := range h.people {
			if h.home(p.id) == g && !h.released {
				p.judge(matching[p.id], true)
			}
		}
	}
	for _, g := range h.nodes() {
		if g.slow = h.isAsked(g); !g.slow {
			answer(g, nil)
		}
	}
	h.rest()
	for _, i := range h.Perm(len(h.nodes())) {
		if g := h.nodes()[i]; g.slow {
			h.tell(g.Self, "answers")
			g.slow = false
			answer(g, g.matching)
			h.rest()
		}
	}
}

func (h *history) change(p *person) {
	switch n := h.IntN(100); {
	case n < 25:
		h.flip(p)
	case n < 50:
		h.respond(p)
	case n < 68:
		h.modify(p, h.people[h.IntN(len(h.people))])
	case n < 76:
		h.terms = h.someCriteria()
		h.must(h.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria(string(h.id), byAnn, h.terms)) }))
		h.answerCriteria()
	case n < 84 && p.in:
		h.tell(p.id, "leaves")
		h.leave(h.id, p.id)
		p.in, p.left = false, true
	case n < 84:
	case n < 93:
		h.comeBack(p)
	case n < 99:
		h.tell("time passes")
		h.wait(h.a.Policy.ReinviteInterval)
		for _, p := range h.people {
			if p.asked && p.silentSince != 0 {
				h.request("join", p)
			}
		}
	default:
		h.tell("release")
		h.a.release(h.id)
		h.release()
	}
}

func (h *history) flip(p *person) {
	g := h.home(p.id)
	matches := !g.matching[p.id]
	h.tell(p.id, "matches:", matches)
	if h.match(matches, p.id); h.isAsked(g) {
		p.judge(matches, false)
	}
}

func (h *history) respond(p *person) {
	if !p.asked {
		return
	}
	r, outcome := h.last(p.id), []adhocv1.Outcome{accepted, accepted, declined, silent}[h.IntN(4)]
	h.tell(p.id, Word(outcome))
	if outcome == silent {
		h.home(p.id).apply(func(t Tx) { t.TimedOut(h.id, []Invitation{{p.id, r.GetGeneration()}}) })
		h.changes++
		p.silentSince = cmp.Or(p.silentSince, h.changes)
		return
	}
	h.home(p.id).answer(&localv1.Answer{RequestId: r.GetRequestId(), Outcome: outcome})
	p.asked, p.in, p.declined = false, outcome == accepted, outcome == declined
}

// modify adds one user, removes another, or does both.
func (h *history) modify(in, out *person) {
	var add []*adhocv1.Invitee
	var remove []*adhocv1.Removal
	var want []string
	if in != out && h.coin() {
		marked := h.coin()
		remove = []*adhocv1.Removal{{User: string(out.id), ManuallyRemove: h.indicator(marked)}}
		if out.initiator {
			want = append(want, string(out.id)+" NOT_AUTHORIZED")
		} else {
			out.byHand(false, marked)
			h.evict()
		}
	}
	if remove == nil || h.coin() {
		marked := h.coin()
		add = []*adhocv1.Invitee{{User: string(in.id), StayIn: h.indicator(marked)}}
		if !h.add(in, marked) {
			want = append(want, string(in.id)+" TOO_MANY_PARTICIPANTS")
		}
	}
	h.tell("add", add, "remove", remove)
	var got []string
	h.must(h.a.do(func(t Tx) error {
		change, err := t.ModifyParticipants(string(h.id), byAnn, add, remove)
		for _, r := range change.Refused {
			got = append(got, r.GetUser()+" "+r.GetRefusal().GetReason())
		}
		return err
	}))
	check(h.t, "refused", got, want)
}

func (h *history) comeBack(p *person) {
	if p.hasPlace() || h.home(p.id).read().Session(h.id) == nil {
		return
	}
	h.tell(p.id, "rejoins")
	got := ""
	if e := refusal.From(h.trio.rejoin(h.id, p.id)); e != nil {
		got = string(e.Reason)
	}
	check(h.t, "refusal", got, h.model.rejoin(p))
}

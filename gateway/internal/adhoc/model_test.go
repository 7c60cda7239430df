package adhoc

import (
	"cmp"
	"slices"

	"mcgw.example/mcgw/api/mcid"
)

// model is the membership table and the limit, written from their description.
// It shares no code with the procedures, and knows nothing of systems, messages
// or generations.
type model struct {
	limit    int
	people   []*person
	released bool
	// changes is a count that dates the places in the line.
	changes int
	// requests are those of the present step.
	requests []string
}

type person struct {
	id        mcid.ID
	initiator bool

	declined, left          bool // Line 1.
	stayIn, manuallyRemoved bool // Lines 2 and 3.
	added, removed          bool // Line 4.
	matches                 bool // Line 5.

	asked, in                 bool
	silentSince, waitingSince int
}

func (p *person) belongs() (yes bool, reason string) {
	for _, line := range []struct {
		applies, belongs bool
		reason           string
	}{
		{p.declined, false, "declined"},
		{p.left, false, "left"},
		{p.initiator, true, "initiator"},
		{p.stayIn, true, "stay_in"},
		{p.manuallyRemoved, false, "manually_removed"},
		{p.added, true, "added"},
		{p.removed, false, "removed"},
		{p.matches, true, "matches"},
	} {
		if line.applies {
			return line.belongs, line.reason
		}
	}
	return false, "no_match"
}

func (p *person) hasPlace() bool { return p.asked || p.in }

// judge records a verdict, which may be part of an answer to new criteria.
func (p *person) judge(matches, newCriteria bool) {
	if newCriteria || matches != p.matches {
		p.added, p.removed = false, false
	}
	if matches && !p.matches {
		p.declined, p.left = false, false
	}
	p.matches = matches
}

func (p *person) byHand(add, marked bool) {
	p.declined, p.left = false, false
	p.stayIn, p.manuallyRemoved = add && marked, !add && marked
	p.added, p.removed = add && !marked, !add && !marked
}

func (m *model) roomFor(p *person) bool {
	taken := 0
	for _, other := range m.people {
		if other.hasPlace() && !other.initiator {
			taken++
		}
	}
	return p.initiator || p.hasPlace() || taken < m.limit
}

func (m *model) request(kind string, p *person) {
	_, reason := p.belongs()
	m.requests = append(m.requests, kind+" "+short(p.id)+" "+reason)
	p.asked, p.in, p.silentSince, p.waitingSince = kind == "join", kind == "admit", 0, 0
}

// add reports whether the user was added, and not refused for want of room.
func (m *model) add(p *person, marked bool) bool {
	if !m.roomFor(p) {
		return false
	}
	if p.byHand(true, marked); !p.hasPlace() || p.asked && p.silentSince != 0 {
		m.request("join", p)
	}
	return true
}

// rejoin returns the reason for its refusal, if any.
func (m *model) rejoin(p *person) string {
	forgiven := *p
	forgiven.declined, forgiven.left = false, false
	if yes, _ := forgiven.belongs(); !yes {
		return "NOT_ALLOWED_TO_PARTICIPATE"
	}
	if !m.roomFor(p) {
		return "TOO_MANY_PARTICIPANTS"
	}
	*p = forgiven
	m.request("admit", p)
	return ""
}

// evict asks those to leave who do not belong.
func (m *model) evict() {
	for _, p := range m.people {
		if yes, _ := p.belongs(); !yes && p.hasPlace() {
			m.request("leave", p)
		} else if !yes {
			p.waitingSince = 0
		}
	}
}

// settle draws the consequences of a change. Nothing says who is first of those
// who arrive together, so the line favours those of them who were really asked.
func (m *model) settle(wasAsked func(*person) bool) {
	m.changes++
	m.evict()
	var line []*person
	for _, p := range m.people {
		if yes, _ := p.belongs(); yes && !p.hasPlace() {
			p.waitingSince, line = cmp.Or(p.waitingSince, m.changes), append(line, p)
		}
	}
	rank := func(p *person) int {
		if wasAsked(p) {
			return 2 * p.waitingSince
		}
		return 2*p.waitingSince + 1
	}
	slices.SortFunc(line, func(p, q *person) int { return rank(p) - rank(q) })
	line = slices.DeleteFunc(line, func(p *person) bool {
		room := m.roomFor(p)
		if room {
			m.request("join", p)
		}
		return room
	})
	m.rotate(line)
	m.released = m.released || !slices.ContainsFunc(m.people, (*person).hasPlace)
}

// rotate gives the places of silent users to the line, which they then join. One
// whose turn comes again at once is only rung anew.
func (m *model) rotate(line []*person) {
	silent := slices.DeleteFunc(slices.Clone(m.people), func(p *person) bool {
		return !p.asked || p.silentSince == 0 || p.initiator
	})
	if len(line) == 0 {
		return
	}
	slices.SortFunc(silent, func(p, q *person) int { return p.silentSince - q.silentSince })
	for _, p := range silent {
		m.changes++
		p.asked, p.silentSince, p.waitingSince = false, 0, m.changes
		m.request("join", line[0])
		line = append(line[1:], p)
	}
	for _, p := range silent {
		if !p.asked {
			m.requests = append(m.requests, "leave "+short(p.id)+" no_place")
		}
	}
}

// release releases all but the initiator, who asks for it.
func (m *model) release() {
	for _, p := range m.people {
		if p.hasPlace() && !p.initiator {
			m.request("release", p)
		}
		p.asked, p.in, p.waitingSince = false, false, 0
	}
	m.released = true
}

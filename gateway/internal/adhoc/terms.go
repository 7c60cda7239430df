package adhoc

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Terms are what the config says to the procedures. They never change: a
// reload makes new ones.
type Terms struct {
	Self   mcid.System
	Policy config.Policy
	// Reloads counts the terms that this process has had before these.
	Reloads uint64

	// trust is a hash of all in the config that decides who is withheld, and who may view.
	trust   uint64
	config  config.Config
	systems map[string]mcid.System
	agreed  map[mcid.System]*config.Partner
}

// NewTerms returns the terms of a valid, resolved config.
func NewTerms(cfg config.Config) *Terms {
	t := &Terms{
		Self: cfg.System.ID, Policy: cfg.Policy, config: cfg,
		systems: map[string]mcid.System{}, agreed: map[mcid.System]*config.Partner{},
	}
	for _, domain := range cfg.System.Domains {
		t.systems[domain] = t.Self
	}
	trust := fnv.New64a()
	fmt.Fprintln(trust, cfg.Policy.Services, cfg.Policy.DefaultRights)
	for _, partner := range cfg.Partners {
		fmt.Fprintln(trust, partner.ID, partner.Agreement.Services, partner.Agreement.AcceptSessions)
		t.agreed[partner.ID] = &partner
		for _, domain := range partner.Domains {
			t.systems[domain] = partner.ID
		}
	}
	t.trust = trust.Sum64()
	return t
}

// Config returns the config from which the terms come.
func (t *Terms) Config() *config.Config { return &t.config }

// Case says whether letter case matters in keys, values and labels.
func (t *Terms) Case() criteria.Case { return criteria.Case(t.Policy.IgnoreCase) }

// Partner returns a partner's entry. For any other system it allows nothing.
func (t *Terms) Partner(system mcid.System) *config.Partner {
	if partner := t.agreed[system]; partner != nil {
		return partner
	}
	return &config.Partner{ID: system}
}

// SystemOf returns the system to which an ID belongs, or "" if we know none.
func (t *Terms) SystemOf(id mcid.ID) mcid.System { return t.systems[id.Domain()] }

// Ours reports whether a domain is one of this system's.
func (t *Terms) Ours(domain string) bool { return t.systems[domain] == t.Self }

// shares reports whether sessions of a service can reach a system.
func (t *Terms) shares(system mcid.System, service adhocv1.Service) bool {
	return slices.Contains(t.Policy.Services, Word(service)) &&
		(system == t.Self || slices.Contains(t.Partner(system).Agreement.Services, Word(service)))
}

// Asked returns the systems that are to evaluate criteria, this one first. It
// refuses criteria that name any other.
func (t *Terms) Asked(terms *adhocv1.Criteria, service adhocv1.Service) ([]mcid.System, error) {
	asked := t.askable(terms, service)
	for _, name := range terms.GetSystems() {
		if !slices.Contains(asked, mcid.System(name)) {
			return nil, refuse(service, refusal.NotInterconnected,
				"the criteria name the system %q, with which %s has no agreement to share %s criteria",
				name, t.Self, Word(service))
		}
	}
	return asked, nil
}

func (t *Terms) askable(terms *adhocv1.Criteria, service adhocv1.Service) []mcid.System {
	systems := []mcid.System{t.Self}
	for _, partner := range t.config.Partners {
		if partner.Agreement.SendCriteria && t.shares(partner.ID, service) {
			systems = append(systems, partner.ID)
		}
	}
	return slices.DeleteFunc(systems, func(system mcid.System) bool {
		return len(terms.GetSystems()) > 0 && !slices.Contains(terms.GetSystems(), string(system))
	})
}

// acceptsSessions checks that a partner may bring our users into a session.
func (t *Terms) acceptsSessions(from mcid.System, service adhocv1.Service) error {
	if !t.Partner(from).Agreement.AcceptSessions || !t.shares(from, service) {
		return refusePartner(service, "%s does not accept %s sessions from %s", t.Self, Word(service), from)
	}
	return nil
}

// acceptsCriteria checks that a partner may select our users by these criteria.
func (t *Terms) acceptsCriteria(from mcid.System, service adhocv1.Service, terms *adhocv1.Criteria) error {
	return cmp.Or(t.acceptsSessions(from, service), t.letsSelect(from, service, terms))
}

// letsSelect checks criteria that a partner has chosen, in any system's session.
func (t *Terms) letsSelect(from mcid.System, service adhocv1.Service, terms *adhocv1.Criteria) error {
	agreement := t.Partner(from).Agreement
	if !agreement.AcceptCriteria {
		return refusePartner(service, "%s does not accept criteria from %s; name the users instead", t.Self, from)
	}
	if err := criteria.CheckReadable(terms); err != nil && !slices.Contains(agreement.Attributes, "*") {
		return refusePartner(service, "%s lets %s select on some attributes only, and %v", t.Self, from, err)
	}
	for _, term := range terms.GetAttributes() {
		key := term.GetKey()
		if !slices.Contains(agreement.Attributes, "*") && !t.Case().Among(agreement.Attributes, key) {
			return refusePartner(service, "%s does not let %s select on the attribute %q", t.Self, from, key)
		}
	}
	return nil
}

// AcceptsPreview checks that a partner may ask how many of our users criteria reach.
func (t *Terms) AcceptsPreview(from mcid.System, req *federationv1.PreviewCriteriaRequest) error {
	switch {
	case !t.Partner(from).Agreement.AcceptPreviews:
		return refusePartner(req.GetService(), "%s does not answer previews from %s", t.Self, from)
	case req.GetCriteria() == nil:
		return refuse(req.GetService(), refusal.CannotDetermineParticipants, "criteria are missing")
	}
	return t.acceptsCriteria(from, req.GetService(), req.GetCriteria())
}

// Agreement returns what a partner is allowed here.
func (t *Terms) Agreement(with mcid.System) *federationv1.GetAgreementResponse {
	partner := t.Partner(with)
	response := &federationv1.GetAgreementResponse{
		System:         string(t.Self),
		Domains:        t.config.System.Domains,
		Caller:         string(with),
		CallerDomains:  partner.Domains,
		AcceptSessions: partner.Agreement.AcceptSessions,
		AcceptCriteria: partner.Agreement.AcceptCriteria,
		AcceptPreviews: partner.Agreement.AcceptPreviews,
		Attributes:     partner.Agreement.Attributes,
		MaxPriority:    int32(partner.Agreement.MaxPriority),
	}
	for service := adhocv1.Service_SERVICE_MCPTT; known(service); service++ {
		if t.shares(with, service) {
			response.Services = append(response.Services, service)
		}
	}
	for right := adhocv1.Right_RIGHT_PARTICIPATE; known(right); right++ {
		if slices.Contains(partner.Agreement.Rights, Word(right)) {
			response.Rights = append(response.Rights, right)
		}
	}
	return response
}

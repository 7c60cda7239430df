package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Status shows how a gateway is doing.
func Status(s *adminv1.Status) string {
	caller := s.GetCaller() + ", who may only read"
	if s.GetOperator() {
		caller = s.GetCaller() + ", who may act"
	}
	rows := slices.Concat(labelled("System", s.GetSystem()), labelled("Version", s.GetVersion()), labelled("State", s.GetState()))
	if s.GetReady() {
		rows = slices.Concat(rows,
			labelled("Store", fmt.Sprintf("%s, term %d, revision %d",
				s.GetEpoch().GetStoreId(), s.GetEpoch().GetTerm(), s.GetRevision())),
			labelled("MC server", serverWords(s.GetServer())),
			labelled("Positions", feedWords(s.GetServer())),
			labelled("Users", number(s.GetUserCount())),
			labelled("Evaluating", count(s.GetEvaluatingSessions(), "session")))
	}
	var p page
	p.table(slices.Concat(rows,
		labelled("Certificate", "valid until "+when(s.GetCertificateExpireTime())),
		labelled("Certificate unfit", s.GetCertificateError()),
		labelled("Reload failed", strings.Split(s.GetReloadError(), "\n")...),
		labelled("You are", caller)))
	if len(s.GetPartners()) > 0 {
		p.partners(s.GetPartners())
	}
	return p.String()
}

func serverWords(s *adminv1.Server) string {
	state := "attached"
	if !s.GetAttached() {
		state = "not attached, so nobody here can be called"
	} else if !s.GetComplete() {
		state = "attached, and still sending its positions"
	}
	return state + "; " + count(s.GetUnansweredRequests(), "request") + " unanswered"
}

func feedWords(s *adminv1.Server) string {
	last := "none has come"
	if s.GetLastFixTime() != nil {
		last = "the last came at " + when(s.GetLastFixTime())
	}
	switch {
	case s.GetPositionFeedDead():
		return "the feed is dead: " + last + ", and users are called by where they last were"
	case s.GetLastFixTime() == nil:
		return ""
	}
	return last
}

// BrokenLinks names the links on which a serving gateway can deliver nothing.
func BrokenLinks(s *adminv1.Status) (faults []string) {
	if !s.GetServer().GetComplete() {
		faults = append(faults, "the MC server is not fully attached")
	}
	for _, partner := range s.GetPartners() {
		if !partner.GetUp() {
			faults = append(faults, "the link to "+partner.GetSystem()+" is down")
		}
	}
	return faults
}

// Partners shows a row for each partner.
func Partners(partners []*adminv1.Partner) string {
	if len(partners) == 0 {
		return "No partners. Add one with `mcgw partners add`.\n"
	}
	var p page
	p.partners(partners)
	return p.String()
}

func (p *page) partners(partners []*adminv1.Partner) {
	rows := [][]string{{"PARTNER", "LINK", "OWED", "DOMAINS", "ADDRESS", "LAST HEARD", "CERTIFICATE UNTIL", "ERROR"}}
	for _, partner := range partners {
		link := "down"
		if partner.GetInSync() {
			link = "in sync"
		} else if partner.GetUp() {
			link = "syncing"
		}
		rows = append(rows, []string{
			partner.GetSystem(), link, number(partner.GetOwedSessions()), strings.Join(partner.GetDomains(), ","),
			cmp.Or(partner.GetAddress(), strings.Join(partner.GetAddresses(), ",")),
			when(partner.GetHeardTime()), when(partner.GetCertificateExpireTime()), partner.GetError(),
		})
	}
	p.table(rows)
}

package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Status shows how a gateway is doing.
func Status(s *adminv1.Status) string {
	caller := s.GetCaller() + ", who may only read"
	if s.GetOperator() {
		caller = s.GetCaller() + ", who may act"
	}
	if s.GetPositionsHidden() {
		caller += "; positions are hidden from you"
	}
	if s.GetTokenExpireTime() != nil {
		caller += "; your token expires at " + when(s.GetTokenExpireTime())
	}
	rows := slices.Concat(labelled("System", s.GetSystem()), labelled("Version", s.GetVersion()), labelled("State", s.GetState()))
	if s.GetReady() {
		rows = slices.Concat(rows,
			labelled("Store", fmt.Sprintf("%s, term %d, revision %d",
				s.GetEpoch().GetStoreId(), s.GetEpoch().GetTerm(), s.GetRevision())),
			labelled("MC server", serverWords(s.GetServer())),
			labelled("SIP", sipWords(s.GetServer().GetSip())...),
			labelled("Positions", feedWords(s.GetServer())),
			labelled("Users", number(s.GetUserCount())),
			labelled("Evaluating", count(s.GetEvaluatingSessions(), "session")),
			labelled("Budget", budgetWords(s.GetBudget())))
	}
	var p page
	p.table(slices.Concat(rows,
		labelled("History", historyWords(s.GetHistory())),
		labelled("Certificate", "valid until "+when(s.GetCertificateExpireTime())),
		labelled("Certificate unfit", s.GetCertificateError()),
		labelled("Reload failed", strings.Split(s.GetReloadError(), "\n")...),
		labelled("Trouble", troubleWords(s.GetTroubles())...),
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

func sipWords(s *adminv1.SipServer) []string {
	if s == nil {
		return nil
	}
	transport, state := "plain TCP", "answers"
	if s.GetTls() {
		transport = "TLS"
	}
	if !s.GetAnswers() {
		state = "does not answer: " + s.GetError()
	}
	return []string{
		fmt.Sprintf("%s on %s; the server at %s %s", transport, s.GetListen(), s.GetAddress(), state),
		fmt.Sprintf("%s established, %d ringing, %d ending; %s", count(s.GetEstablishedDialogs(), "leg"),
			s.GetRingingDialogs(), s.GetEndingDialogs(), count(s.GetSubscriptions(), "subscription")),
	}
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

func historyWords(h *adminv1.History) string {
	if h == nil {
		return ""
	}
	text := "recording"
	if !h.GetRecording() {
		text = "not recording"
		if h.GetWrittenTime() != nil {
			text += " since " + when(h.GetWrittenTime())
		}
	}
	return fmt.Sprintf("%s; %.1f MiB, %s", text, float64(h.GetSizeBytes())/(1<<20), count(h.GetGapCount(), "gap"))
}

func budgetWords(b *adminv1.Budget) string {
	if b == nil {
		return ""
	}
	return fmt.Sprintf("%s matches, %s rows, %s vertices", share(b.GetMatches()), share(b.GetRows()), share(b.GetVertices()))
}

func share(a *adminv1.Allowance) string {
	if a.GetLimit() == 0 {
		return strconv.FormatInt(a.GetUsed(), 10)
	}
	return fmt.Sprintf("%d of %d", a.GetUsed(), a.GetLimit())
}

func troubleWords(troubles []*adminv1.Trouble) (lines []string) {
	for _, t := range troubles {
		lines = append(lines, fmt.Sprintf("%s, since %s: %s", Trouble(t), when(t.GetStartTime()), t.GetDetail()))
	}
	return lines
}

// Trouble names a trouble by its kind, as the log and the metrics do, and its system.
func Trouble(t *adminv1.Trouble) string { return t.GetKind() + " (" + t.GetSystem() + ")" }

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
		address := cmp.Or(partner.GetAddress(), strings.Join(partner.GetAddresses(), ","))
		if partner.GetProxy() != "" {
			address += " via " + partner.GetProxy()
		}
		rows = append(rows, []string{
			partner.GetSystem(), link, number(partner.GetOwedSessions()), strings.Join(partner.GetDomains(), ","),
			address, when(partner.GetHeardTime()), when(partner.GetCertificateExpireTime()), partner.GetError(),
		})
	}
	p.table(rows)

	rows = [][]string{{"PARTNER", "CONNECTIONS", "MATCHES", "ROWS", "VERTICES"}}
	for _, partner := range partners {
		b := partner.GetBudget()
		rows = append(rows, []string{
			partner.GetSystem(), number(partner.GetConnections()), share(b.GetMatches()), share(b.GetRows()), share(b.GetVertices()),
		})
	}
	p.table(rows)
}

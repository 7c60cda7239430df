// Package linkcheck walks the way to a partner one step at a time, to say
// where it fails and what to do. It needs no running gateway on this side.
package linkcheck

import (
	"context"
	"slices"
	"sync"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

// Step is one thing that must hold for a link to work.
type Step string

// The steps, in order.
const (
	Name        Step = "name"        // The partner's host name resolves.
	Connection  Step = "connection"  // Something accepts a connection there.
	Certificate Step = "certificate" // We recognise it as the partner.
	Identity    Step = "identity"    // It recognises us, and both agree who is who.
	Agreement   Step = "agreement"   // The two configs fit together.
)

// Finding is the outcome of a step. What the partner said is quoted in it.
type Finding struct {
	Step   Step   `json:"step"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
	Advice string `json:"advice,omitempty"`
}

// Report is the steps tried at one address. Only the last can have failed.
type Report struct {
	Partner mcid.System `json:"partner"`
	Address string      `json:"address"`
	// Proxy is the proxy on the way, if any, without its credentials.
	Proxy string `json:"proxy,omitempty"`
	// IP says which of a name's addresses was tried, if it has several.
	IP       string    `json:"ip,omitempty"`
	Findings []Finding `json:"steps"`

	// Spare says that it failed, but another address of the same name leads to the partner.
	Spare bool `json:"spare,omitempty"`

	unavailable bool
}

// Failed returns the step that failed, or "".
func (r Report) Failed() Step {
	if last := r.Findings[len(r.Findings)-1]; !last.OK {
		return last.Step
	}
	return ""
}

// Check tries every address of the partners at once, and every address of a name,
// for at most timeout.
func Check(ctx context.Context, cfg config.Config, partners []config.Partner, timeout time.Duration) []Report {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	var entries []*probe
	var running sync.WaitGroup
	for _, partner := range partners {
		for _, address := range partner.Addresses {
			entries = append(entries, &probe{cfg: cfg, partner: partner, Report: Report{Partner: partner.ID, Address: address}})
		}
	}
	tried := make([][]*probe, len(entries))
	for i, entry := range entries {
		running.Go(func() {
			tried[i] = entry.resolve(ctx)
			for _, p := range tried[i] {
				if p.Failed() == "" {
					running.Go(func() { p.run(ctx) })
				}
			}
		})
	}
	running.Wait()
	probes := slices.Concat(tried...)

	reports := make([]Report, len(probes))
	for i, p := range probes {
		leads := func(other *probe) bool {
			return other.Partner == p.Partner && !other.unavailable && other.Failed() == ""
		}
		if p.unavailable && slices.ContainsFunc(probes, leads) {
			p.Findings[len(p.Findings)-1] = Finding{Step: Identity, OK: true, Detail: "stands by for the leader"}
		}
		p.Spare = p.Failed() != "" && slices.ContainsFunc(probes, func(other *probe) bool {
			return other.Partner == p.Partner && other.Address == p.Address && other.Failed() == ""
		})
		reports[i] = p.Report
	}
	return reports
}

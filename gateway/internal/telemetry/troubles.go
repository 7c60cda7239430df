package telemetry

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// Kind is a kind of trouble. Each has an alert rule, and a line in docs/monitoring.md.
type Kind string

// The kinds of trouble.
const (
	History        Kind = "history"         // The history is not being written, or has lost something.
	Budget         Kind = "budget"          // Sessions or users are refused for want of memory.
	Resyncs        Kind = "resyncs"         // A partner is resynced again and again.
	BadRecords     Kind = "bad_records"     // Records in the messages of a link are refused.
	CallsHang      Kind = "calls_hang"      // A partner answers heartbeats, and no other call.
	ServersCompete Kind = "servers_compete" // Two MC servers keep taking each other's place.
	SIP            Kind = "sip"             // The gateway and its SIP server refuse each other's messages.
	Etcd           Kind = "etcd"            // etcd is set up in a way that will stop the gateway.
	RolledBack     Kind = "rolled_back"     // Others have seen a later state of this system's journal.
)

// Troubles holds what is going wrong. Raising a trouble is all that it takes to
// have it in the log, in the status and in the metrics.
type Troubles struct {
	log *slog.Logger

	mu     sync.Mutex
	raised map[subject]trouble
}

type subject struct {
	kind   Kind
	system mcid.System
}

type trouble struct {
	detail       string
	since, until time.Time
}

// NewTroubles returns an empty set that writes to a log.
func NewTroubles(log *slog.Logger) *Troubles {
	return &Troubles{log: log, raised: map[subject]trouble{}}
}

// Raise says what is wrong with a system, until Clear. Only its beginning is logged.
func (t *Troubles) Raise(kind Kind, system mcid.System, detail string) {
	t.raise(subject{kind, system}, trouble{detail: detail})
}

// RaiseFor is Raise for a trouble that is over when it has not been raised for some time.
func (t *Troubles) RaiseFor(d time.Duration, kind Kind, system mcid.System, detail string) {
	t.raise(subject{kind, system}, trouble{detail: detail, until: time.Now().Add(d)})
}

func (t *Troubles) raise(s subject, now trouble) {
	now.detail = refusal.Plain(now.detail)
	t.mu.Lock()
	was, known := t.raised[s]
	begins := !known || was.over()
	if now.since = was.since; begins {
		now.since = time.Now()
	}
	t.raised[s] = now
	t.mu.Unlock()
	if begins {
		t.log.Warn("trouble", "kind", s.kind, "about", s.system, "detail", now.detail)
	}
}

func (t trouble) over() bool { return !t.until.IsZero() && time.Now().After(t.until) }

// Clear says that a trouble is over, if there was one.
func (t *Troubles) Clear(kind Kind, system mcid.System) {
	t.mu.Lock()
	was, known := t.raised[subject{kind, system}]
	delete(t.raised, subject{kind, system})
	t.mu.Unlock()
	if known && !was.over() {
		t.log.Info("trouble is over", "kind", kind, "about", system)
	}
}

// List returns the troubles that go on, by kind and system.
func (t *Troubles) List() (all []*adminv1.Trouble) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.raised, func(_ subject, t trouble) bool { return t.over() })
	for s, t := range t.raised {
		all = append(all, &adminv1.Trouble{
			Kind: string(s.kind), System: string(s.system), Detail: t.detail, StartTime: timestamppb.New(t.since),
		})
	}
	slices.SortFunc(all, func(a, b *adminv1.Trouble) int {
		return cmp.Or(cmp.Compare(a.GetKind(), b.GetKind()), cmp.Compare(a.GetSystem(), b.GetSystem()))
	})
	return all
}

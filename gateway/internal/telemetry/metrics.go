// Package telemetry is what a gateway tells monitoring: Prometheus metrics and
// OpenTelemetry traces.
package telemetry

import (
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Metrics are one gateway's. They are in a registry of their own.
type Metrics struct {
	Troubles *Troubles

	registry *prometheus.Registry
	delivery *prometheus.HistogramVec
	calls    *prometheus.CounterVec
	sip      *prometheus.CounterVec
	// connections holds an int for each partner.
	connections sync.Map
}

// NewMetrics returns the metrics that are counted as things happen.
func NewMetrics(log *slog.Logger) *Metrics {
	m := &Metrics{
		Troubles: NewTroubles(log),
		registry: prometheus.NewRegistry(),
		delivery: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "mcgw_delivery_seconds",
			Help:    "From deciding on a message until a partner has confirmed it, or it has been sent to the MC server.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 17),
		}, []string{"to", "system"}),
		calls: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "mcgw_calls_total",
			Help: "Calls that were served or refused, by method and gRPC code.",
		}, []string{"method", "code"}),
		sip: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "mcgw_sip_messages_total",
			Help: "SIP messages, by direction, method and status code. A request has no code.",
		}, []string{"direction", "method", "code"}),
	}
	m.registry.MustRegister(m.delivery, m.calls, m.sip,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// DeliveredToPartner records how long a message to a partner took.
func (m *Metrics) DeliveredToPartner(partner mcid.System, took time.Duration) {
	m.delivery.WithLabelValues("partner", string(partner)).Observe(took.Seconds())
}

// DeliveredToServer records how long requests to the MC server took.
func (m *Metrics) DeliveredToServer(self mcid.System, took time.Duration) {
	m.delivery.WithLabelValues("server", string(self)).Observe(took.Seconds())
}

// Called counts a call.
func (m *Metrics) Called(method string, code codes.Code) {
	m.calls.WithLabelValues(method, code.String()).Inc()
}

// SIPMessage counts a SIP message. The status of a request is 0.
func (m *Metrics) SIPMessage(direction, method string, status int) {
	code := ""
	if status != 0 {
		code = strconv.Itoa(status)
	}
	m.sip.WithLabelValues(direction, method, code).Inc()
}

// SetConnections records how many connections a partner has open to this gateway.
func (m *Metrics) SetConnections(partner mcid.System, n int) { m.connections.Store(partner, n) }

// Connections returns that number.
func (m *Metrics) Connections(partner mcid.System) int {
	stored, _ := m.connections.Load(partner)
	n, _ := stored.(int)
	return n
}

// Snapshot is the state from which gauges are read at each scrape.
type Snapshot struct {
	Status *adminv1.Status
	// Sessions and the four after it count over live sessions.
	Sessions, Joined, Asked, Waiting, Withheld int
	// IgnoredFixes counts by cause.
	IgnoredFixes map[string]uint64
}

// Handler serves /metrics. It may be called once.
func (m *Metrics) Handler(snapshot func() Snapshot) http.Handler {
	m.registry.MustRegister(gauges(snapshot))
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

type gauges func() Snapshot

// Describe describes nothing, which makes this an unchecked collector.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("mcgw_"+name, help, nil, labels), kind, value)
	}
	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		emit(prometheus.GaugeValue, name, help, value, labels)
	}
	link := func(to, system string, up bool, owed int32) {
		labels := prometheus.Labels{"to": to, "system": system}
		gauge("link_up", "Whether a partner answers heartbeats, or the MC server is attached.", one(up), labels)
		gauge("owed_sessions", "Sessions for which something is still to be delivered.", float64(owed), labels)
	}
	expiry := func(system string, at *timestamppb.Timestamp) {
		if at != nil {
			gauge("certificate_expiry_timestamp_seconds", "When a system's gateway certificate chain expires.",
				float64(at.GetSeconds()), prometheus.Labels{"system": system})
		}
	}
	budget := func(system string, b *adminv1.Budget) {
		for what, a := range map[string]*adminv1.Allowance{"matches": b.GetMatches(), "rows": b.GetRows(), "vertices": b.GetVertices()} {
			labels := prometheus.Labels{"system": system, "what": what}
			gauge("budget_used", "What a partner takes up in memory; for this system, what all sessions do.", float64(a.GetUsed()), labels)
			gauge("budget_limit", "How much routine sessions may take up. Urgent ones have half as much again.", float64(a.GetLimit()), labels)
		}
	}

	s := g()
	self, server := s.Status.GetSystem(), s.Status.GetServer()
	gauge("ready", "Whether this process leads and serves.", one(s.Status.GetReady()), nil)
	gauge("reload_failed", "Whether the last reload was refused.", one(s.Status.GetReloadError() != ""), nil)
	expiry(self, s.Status.GetCertificateExpireTime())
	for _, t := range s.Status.GetTroubles() {
		gauge("trouble", "Something that is going wrong; the status has the details.", 1,
			prometheus.Labels{"kind": t.GetKind(), "system": t.GetSystem()})
	}
	if history := s.Status.GetHistory(); history != nil {
		gauge("history_bytes", "The size of this process's history.", float64(history.GetSizeBytes()), nil)
	}
	if !s.Status.GetReady() {
		return
	}
	gauge("users", "Users in the directory.", float64(s.Status.GetUserCount()), nil)
	gauge("sessions", "Live sessions and alerts.", float64(s.Sessions), nil)
	gauge("evaluating_sessions", "Sessions whose verdicts are being worked out.",
		float64(s.Status.GetEvaluatingSessions()), nil)
	gauge("unanswered_requests", "Requests that the MC server has not answered.",
		float64(server.GetUnansweredRequests()), nil)
	gauge("position_feed_dead", "Whether the MC server is attached, and no fix has come from anybody for position_max_age.",
		one(server.GetPositionFeedDead()), nil)
	for state, n := range map[string]int{"joined": s.Joined, "asked": s.Asked, "waiting": s.Waiting, "withheld": s.Withheld} {
		gauge("participants", "Participants of live sessions.", float64(n), prometheus.Labels{"state": state})
	}
	for cause, n := range s.IgnoredFixes {
		emit(prometheus.CounterValue, "ignored_fixes_total", "Positions that were ignored, or trusted only in part.",
			float64(n), prometheus.Labels{"cause": cause})
	}
	link("server", self, server.GetComplete(), server.GetOwedSessions())
	if sip := server.GetSip(); sip != nil {
		gauge("sip_server_up", "Whether the SIP server answers OPTIONS.", one(sip.GetAnswers()), nil)
		for state, n := range map[string]int32{
			"ringing": sip.GetRingingDialogs(), "established": sip.GetEstablishedDialogs(),
			"ending": sip.GetEndingDialogs(), "subscribed": sip.GetSubscriptions(),
		} {
			gauge("sip_dialogs", "Dialogs with the SIP server.", float64(n), prometheus.Labels{"state": state})
		}
	}
	budget(self, s.Status.GetBudget())
	for _, p := range s.Status.GetPartners() {
		budget(p.GetSystem(), p.GetBudget())
		gauge("partner_connections", "Connections that a partner has open to this gateway.",
			float64(p.GetConnections()), prometheus.Labels{"system": p.GetSystem()})
		link("partner", p.GetSystem(), p.GetUp(), p.GetOwedSessions())
		expiry(p.GetSystem(), p.GetCertificateExpireTime())
	}
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

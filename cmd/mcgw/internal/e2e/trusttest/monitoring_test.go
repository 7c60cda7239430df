package trusttest

import (
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

// metrics returns the value of each series, under its name and labels as they are exposed.
func (s *system) metrics() map[string]float64 {
	s.t.Helper()
	page := s.fetch(caller{}, http.MethodGet, s.adminURL()+"/metrics", "")
	s.expect(page, 200, "# TYPE")
	values := map[string]float64{}
	for line := range strings.Lines(page.body) {
		if series, number, _ := strings.CutLast(line, " "); !strings.HasPrefix(line, "#") {
			value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
			check(s.t, err)
			values[series] = value
		}
	}
	return values
}

// calls returns how many calls of a federation method have ended with a code.
func (s *system) calls(method, code string) float64 {
	return s.metrics()[fmt.Sprintf(`mcgw_calls_total{code=%q,method="/%s/%s"}`, code, federationAPI, method)]
}

func (s *system) awaitMetrics(want map[string]float64) {
	s.t.Helper()
	for series, value := range want {
		eventually(s.t, fmt.Sprint(series, " was ", value), func() bool {
			got, exposed := s.metrics()[series]
			return exposed && got == value
		})
	}
}

func TestMetricsFollowLinksDebtsAndCertificates(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	b.awaitJoin("bob", a.call(&adhocv1.Setup{Criteria: medics()}))
	expiry := func(s *system) float64 { return float64(s.as("gateway").certificate.Leaf.NotAfter.Unix()) }
	a.awaitMetrics(map[string]float64{
		`mcgw_ready`: 1, `mcgw_reload_failed`: 0, `mcgw_users`: 2, `mcgw_sessions`: 1,
		`mcgw_participants{state="joined"}`:                     3,
		`mcgw_link_up{system="b",to="partner"}`:                 1,
		`mcgw_link_up{system="a",to="server"}`:                  1,
		`mcgw_owed_sessions{system="b",to="partner"}`:           0,
		`mcgw_certificate_expiry_timestamp_seconds{system="a"}`: expiry(a),
		`mcgw_certificate_expiry_timestamp_seconds{system="b"}`: expiry(b),
	})
	for _, labels := range []string{`{system="b",to="partner"}`, `{system="a",to="server"}`} {
		if m := a.metrics(); m["mcgw_delivery_seconds_count"+labels] == 0 || m["mcgw_delivery_seconds_sum"+labels] <= 0 {
			t.Errorf("no delivery was timed for %s", labels)
		}
	}

	check(t, b.Stop())
	a.call(invitingBob(b))
	check(t, a.Detach())
	a.awaitMetrics(map[string]float64{
		`mcgw_link_up{system="b",to="partner"}`:       0,
		`mcgw_link_up{system="a",to="server"}`:        0,
		`mcgw_owed_sessions{system="b",to="partner"}`: 1,
	})
}

var (
	// selector matches a metric's name in a query or a scrape, and any labels.
	selector  = regexp.MustCompile(`\b(mcgw_\w+)(\{[^}]*\})?`)
	labelName = regexp.MustCompile(`(\w+)(?:=|!=|=~|!~)"`)
)

func TestTheAlertRulesAndTheManualNameMetricsThatExist(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	b.awaitJoin("bob", a.call(invitingBob(b)))
	a.settle()
	// A trouble has a series only while it lasts.
	a.takeTurns(2, a.overOneConnection(), a.overOneConnection())
	exposed := map[string]string{} // The labels of all of a metric's series.
	for _, s := range []*system{a, start(t, rig.Spec{ID: "c", SIP: &rig.SIP{}})[0]} {
		for series := range s.metrics() {
			if found := selector.FindStringSubmatch(series); found != nil {
				exposed[found[1]] += found[2]
			}
		}
	}

	text, err := os.ReadFile(repo + "/tools/packaging/alerts.yml")
	check(t, err)
	var file struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	check(t, yaml.Unmarshal(text, &file))
	manual, err := os.ReadFile(repo + "/docs/monitoring.md")
	check(t, err)
	for _, rule := range file.Groups[0].Rules {
		used := selector.FindAllStringSubmatch(rule.Expr, -1)
		if len(used) == 0 || !strings.Contains(string(manual), rule.Alert) {
			t.Errorf("%s uses no metric of ours, or is not in the manual", rule.Alert)
		}
		for _, use := range used {
			labels, exists := exposed[use[1]]
			for _, label := range labelName.FindAllStringSubmatch(use[2], -1) {
				exists = exists && strings.Contains(labels, label[1]+"=")
			}
			if !exists {
				t.Errorf("%s uses %s, which is not exposed", rule.Alert, use[0])
			}
		}
	}

	families, histogram := map[string]bool{}, regexp.MustCompile(`_(bucket|sum|count)$`)
	for name := range exposed {
		family := histogram.ReplaceAllString(name, "")
		if families[family] = true; !strings.Contains(string(manual), "`"+family+"`") {
			t.Errorf("the manual leaves out %s", family)
		}
	}
	for _, name := range selector.FindAllStringSubmatch(string(manual), -1) {
		if !families[name[1]] {
			t.Errorf("the manual has %s, which is not exposed", name[1])
		}
	}
}

func TestOnlyALeaderIsReadyButEveryProcessIsAlive(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	probe := func(ready int, want healthpb.HealthCheckResponse_ServingStatus) {
		t.Helper()
		for base, who := range map[string]caller{a.adminURL(): {}, a.localURL(): a.as("server")} {
			a.expect(a.fetch(who, http.MethodGet, base+"/healthz", ""), 200, "ok")
			a.expect(a.fetch(who, http.MethodGet, base+"/readyz", ""), ready, "")
			a.expect(a.fetch(who, http.MethodGet, base+"/openapi.json", ""), 200, "/v1/sessions")
		}
		for service, client := range map[string]healthpb.HealthClient{
			"":            healthpb.NewHealthClient(a.dial(a.config.Local.Listen, a.as("server"))),
			localAPI:      healthpb.NewHealthClient(a.dial(a.config.Local.Listen, a.as("server"))),
			federationAPI: healthpb.NewHealthClient(a.dial(a.config.Federation.Listen, b.as("gateway"))),
		} {
			got, err := client.Check(t.Context(), &healthpb.HealthCheckRequest{Service: service})
			if got.GetStatus() != want {
				t.Errorf("the health of %q is %v (%v), want %v", service, got, err, want)
			}
		}
	}
	probe(200, healthpb.HealthCheckResponse_SERVING)

	etcd := a.withSilentEtcd()
	probe(503, healthpb.HealthCheckResponse_NOT_SERVING)
	a.awaitMetrics(map[string]float64{"mcgw_ready": 0})
	for _, path := range []string{"/readyz", "/metrics"} {
		if page := a.fetch(caller{}, http.MethodGet, a.adminURL()+path, ""); strings.Contains(page.body, etcd) {
			t.Errorf("%s tells anyone where etcd is: %s", path, page.body)
		}
	}
}

// withSilentEtcd restarts the gateway on an etcd that never answers, and returns its address.
func (s *system) withSilentEtcd() string {
	address := listen(s.t).Addr().String()
	s.config.Storage.Etcd = config.Default().Storage.Etcd
	s.config.Storage.Etcd.Endpoints = []string{address}
	s.next("gateway.log", "listening", func() { check(s.t, s.Restart()) })
	return address
}

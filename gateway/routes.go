package gateway

import (
	"context"
	"io"
	"net/http"
	"strings"

	"google.golang.org/grpc/metadata"

	"mcgw.example/mcgw/api"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/admin"
	"mcgw.example/mcgw/gateway/internal/console"
	"mcgw.example/mcgw/gateway/internal/local"
	"mcgw.example/mcgw/gateway/internal/rest"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/gateway/internal/tiles"
)

// routes serves one gRPC service under a path, for the callers that a listener admits.
func (g *Gateway) routes(admits access.Kind, path string, register rest.Register) (*http.ServeMux, error) {
	service, err := rest.Handler(register, g.listeners.inner, g.config().Limits.MessageBytes, forward)
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle(path, g.guard.Authenticate(admits, service, rest.Refuse))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	mux.HandleFunc("GET /readyz", g.readyz)
	mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, api.OpenAPI())
	})
	return mux, nil
}

// forward returns all the metadata that a REST call passes on: its caller, its trace and its origin.
func forward(_ context.Context, r *http.Request) metadata.MD {
	return metadata.Join(access.Forward(r), telemetry.Forward(r), local.Forward(r))
}

func (g *Gateway) adminRoutes(service *admin.Service) (http.Handler, error) {
	mux, err := g.routes(access.Admin, "/v1/", adminv1.RegisterAdminServiceHandler)
	if err != nil {
		return nil, err
	}
	mux.Handle("GET /metrics", g.engine.Metrics.Handler(service.Snapshot))
	baseMap := func() config.Map { return g.config().Admin.Map }
	mux.Handle("GET /tiles/", g.guard.Authenticate(access.Admin, tiles.Handler(baseMap), rest.Refuse))
	mux.Handle("/", console.Handler(func() string { return baseMap().TileURL }))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		mux.ServeHTTP(w, r)
	}), nil
}

// readyz needs no token, so it names the state and leaves the cause to /v1/status.
func (g *Gateway) readyz(w http.ResponseWriter, _ *http.Request) {
	if g.engine.Doubt() != "" && g.engine.Store.State() == "leader" {
		http.Error(w, "rolled back; see `mcgw status`, and then run `mcgw recover`", http.StatusServiceUnavailable)
		return
	}
	if g.engine.Leading() != nil {
		_, _ = io.WriteString(w, "leader\n")
		return
	}
	state, _, _ := strings.Cut(g.engine.Store.State(), ":")
	if state == "leader" {
		state = "loading"
	}
	http.Error(w, state, http.StatusServiceUnavailable)
}

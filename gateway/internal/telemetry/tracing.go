package telemetry

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc/filters"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

const (
	traceparent = "traceparent"
	// flushTimeout is how long a collector that is away may hold up a stop.
	flushTimeout = time.Second
)

// Tracing follows one change across gateways. A change reaches its sender
// through rows and not through calls, so the trace goes along as the session's
// cause, in W3C form. A nil Tracing is off, and costs nothing.
type Tracing struct {
	exporter sdktrace.SpanExporter
	provider *sdktrace.TracerProvider
	tracer   trace.Tracer
}

// NewTracing returns nil if the config names no collector.
func NewTracing(cfg config.Tracing, self mcid.System) (*Tracing, error) {
	if cfg.Endpoint == "" {
		return nil, nil
	}
	exporter, err := otlptracegrpc.New(context.Background(), otlptracegrpc.WithEndpointURL(cfg.Endpoint))
	if err != nil {
		return nil, fmt.Errorf("tracing.endpoint: %w", err)
	}
	provider := sdktrace.NewTracerProvider(
		sdktrace.WithBatcher(exporter),
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(cfg.SampleRatio))),
		sdktrace.WithResource(resource.NewSchemaless(
			attribute.String("service.name", "mcgw"), attribute.String("service.namespace", string(self)))),
	)
	return &Tracing{exporter, provider, provider.Tracer("mcgw")}, nil
}

// Close sends the spans that are left, if the collector takes them promptly.
func (t *Tracing) Close() {
	if t == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
	defer cancel()
	if t.provider.Shutdown(ctx) != nil {
		_ = t.exporter.Shutdown(ctx) // This ends the export that is still being retried.
	}
}

// Start starts a span. If cause is not empty, the span is its child.
func (t *Tracing) Start(ctx context.Context, name, cause string) (_ context.Context, end func()) {
	if t == nil {
		return ctx, func() {}
	}
	ctx = propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{traceparent: cause})
	ctx, span := t.tracer.Start(ctx, name)
	return ctx, func() { span.End() }
}

// Cause returns the span of ctx in the form that [Tracing.Start] takes.
func (t *Tracing) Cause(ctx context.Context) string {
	if t == nil {
		return ""
	}
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[traceparent]
}

// Forward returns the metadata that continues an HTTP request's trace, if it has a valid one.
func Forward(r *http.Request) metadata.MD {
	carrier := propagation.MapCarrier{traceparent: r.Header.Get(traceparent)}
	ctx := propagation.TraceContext{}.Extract(r.Context(), carrier)
	clear(carrier)
	propagation.TraceContext{}.Inject(ctx, carrier)
	return metadata.New(carrier)
}

func (t *Tracing) options() []otelgrpc.Option {
	return []otelgrpc.Option{
		otelgrpc.WithTracerProvider(t.provider),
		otelgrpc.WithPropagators(propagation.TraceContext{}),
		// These change nothing, or last for as long as a connection does.
		otelgrpc.WithFilter(filters.None(
			filters.HealthCheck(), filters.MethodName("Heartbeat"), filters.MethodName("GetStatus"),
			filters.MethodName("GetSession"), filters.MethodPrefix("List"),
			filters.MethodName("Attach"), filters.MethodName("StreamPositions"), filters.MethodName("WatchEvents"))),
	}
}

// ServerOptions makes a gRPC server trace its calls.
func (t *Tracing) ServerOptions() []grpc.ServerOption {
	if t == nil {
		return nil
	}
	return []grpc.ServerOption{grpc.StatsHandler(otelgrpc.NewServerHandler(t.options()...))}
}

// DialOptions makes a gRPC client pass traces on.
func (t *Tracing) DialOptions() []grpc.DialOption {
	if t == nil {
		return nil
	}
	return []grpc.DialOption{grpc.WithStatsHandler(otelgrpc.NewClientHandler(t.options()...))}
}

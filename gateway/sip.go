package gateway

import (
	"context"
	"fmt"
	"net"

	"google.golang.org/grpc/metadata"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/local"
	"mcgw.example/mcgw/gateway/internal/sip"
)

// listenSIP makes the SIP side, if the config has one. Like REST it calls LocalService
// through the pipe, so that the same interceptors audit and count its calls.
func (g *Gateway) listenSIP(cfg config.SIP) (err error) {
	if cfg.Listen == "" {
		return nil
	}
	if g.listeners.sip, err = net.Listen("tcp", cfg.Listen); err != nil {
		return fmt.Errorf("sip.listen: %w", err)
	}
	g.sip = sip.New(g.listeners.sip, sip.Gateway{
		Engine: g.engine, Local: localv1.NewLocalServiceClient(g.listeners.inner), Secure: g.guard.SecureServer, Log: g.logs.main,
		AsServer: func(ctx context.Context) context.Context {
			return metadata.NewOutgoingContext(ctx, metadata.Join(g.guard.Keys().Server().Metadata(), local.ForwardSIP()))
		},
	})
	return nil
}

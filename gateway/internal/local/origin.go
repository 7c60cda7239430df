package local

import (
	"context"
	"net"
	"net/http"
	"strconv"

	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
)

// A REST call reaches the service through a pipe, with its origin in this metadata.
const (
	addressKey = "mcgw-origin-address"
	pingedKey  = "mcgw-origin-pinged"
)

// origin is the connection on which a call came.
type origin struct {
	address string
	// pinged says that the transport notices by itself when the caller is dead, as HTTP/2 does.
	pinged bool
}

// Forward returns the metadata that tells the service where a REST call came from.
func Forward(r *http.Request) metadata.MD {
	return metadata.Pairs(addressKey, r.RemoteAddr, pingedKey, strconv.FormatBool(r.ProtoAtLeast(2, 0)))
}

// sipOrigin stands for an address in the calls of the gateway's own SIP side.
const sipOrigin = "SIP"

// ForwardSIP returns the metadata that tells the service that a call is the SIP side's.
func ForwardSIP() metadata.MD { return metadata.Pairs(addressKey, sipOrigin, pingedKey, "true") }

func originOf(ctx context.Context) origin {
	if from, ok := peer.FromContext(ctx); ok && from.Addr.Network() == "tcp" {
		return origin{from.Addr.String(), true}
	}
	addresses, pinged := metadata.ValueFromIncomingContext(ctx, addressKey), metadata.ValueFromIncomingContext(ctx, pingedKey)
	if len(addresses) == 0 || len(pinged) == 0 {
		return origin{pinged: true}
	}
	return origin{addresses[0], pinged[0] == "true"}
}

func (o origin) host() string {
	host, _, _ := net.SplitHostPort(o.address) // It is a socket's.
	return host
}

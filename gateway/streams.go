package gateway

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
)

// endless are the REST routes whose responses carry heartbeats for ever. A backup is not one: its reader may pause.
var endless = map[string]bool{"/local/v1/attach": true, "/v1/events:watch": true}

type socketKey struct{}

// withSocket is an HTTP server's ConnContext, for [dropDeadReaders].
func withSocket(ctx context.Context, conn net.Conn) context.Context {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	return context.WithValue(ctx, socketKey{}, conn)
}

// dropDeadReaders gives endless responses over HTTP/1.1, which has no ping, as
// long as a ping allows to have what they send taken. TCP alone keeps trying
// for a quarter of an hour. A slow reader is safe, since any progress counts.
func dropDeadReaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if socket, ok := r.Context().Value(socketKey{}).(*net.TCPConn); ok && !r.ProtoAtLeast(2, 0) && endless[r.URL.Path] {
			// These fail only on a closed socket. The probes are for heartbeats that are far apart.
			_ = socket.SetKeepAliveConfig(net.KeepAliveConfig{
				Enable: true, Idle: pingInterval, Interval: pingInterval / 5, Count: 5,
			})
			_ = limitUnacknowledged(socket, 2*pingInterval)
			defer func() { _ = limitUnacknowledged(socket, 0) }() // The next request may be for a backup.
		}
		next.ServeHTTP(w, r)
	})
}

package federation

import (
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/http2"
	"google.golang.org/grpc/credentials"
)

// Network is what one gateway process knows of the network, and keeps while its
// links come and go. The zero value is ready to use.
type Network struct {
	mu sync.Mutex
	// found has the last good addresses of each host name.
	found map[string][]netip.Addr
	// callers has the signs on the connections from each partner, by its certificate.
	callers map[string]*signs
}

// Credentials wraps those of the server of FederationService. That server then
// shows its callers the progress of their long requests, and the links of this
// Network take it for a sign of life.
func (n *Network) Credentials(inner credentials.TransportCredentials) credentials.TransportCredentials {
	return serverCredentials{inner, n}
}

type serverCredentials struct {
	credentials.TransportCredentials
	network *Network
}

func (c serverCredentials) Clone() credentials.TransportCredentials {
	return c.network.Credentials(c.TransportCredentials.Clone())
}

func (c serverCredentials) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	w := &wire{signs: new(signs), in: frames{preface: len(http2.ClientPreface)}}
	plain, info, err := c.TransportCredentials.ServerHandshake(socket{raw, w})
	if err != nil {
		return nil, nil, err
	}
	// This finds the certificate also where the inner credentials have a type of their own around TLSInfo.
	if secured, ok := info.(credentials.ChannelzSecurityInfo); ok {
		if tls, ok := secured.GetSecurityValue().(*credentials.TLSChannelzSecurityValue); ok {
			w.signs = c.network.caller(tls.RemoteCertificate)
		}
	}
	w.start(plain)
	return w, info, nil
}

// caller returns the signs on the connections that were made with a certificate.
func (n *Network) caller(certificate []byte) *signs {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.callers == nil {
		n.callers = map[string]*signs{}
	}
	if n.callers[string(certificate)] == nil {
		n.callers[string(certificate)] = new(signs)
	}
	return n.callers[string(certificate)]
}

func (n *Network) recall(host string) []netip.Addr {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.found[host]
}

func (n *Network) remember(host string, ips []netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.found == nil {
		n.found = map[string][]netip.Addr{}
	}
	n.found[host] = ips
}

package rig

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
)

// handedOut holds the ports of the rigs of this process that are open.
var handedOut sync.Map

// freeAddress returns a loopback address on which nobody listens. Partners must
// know it beforehand and find it again after a restart, so it lies below the
// range from which the kernel serves port 0 and outgoing connections.
func (r *Rig) freeAddress() (string, error) {
	const first, count = 12_000, 20_000
	var err error
	for range 1000 {
		port := first + rand.N(count)
		if _, taken := handedOut.LoadOrStore(port, true); taken {
			continue
		}
		r.ports = append(r.ports, port)
		var listener net.Listener
		if listener, err = listen(port); err == nil {
			return listener.Addr().String(), listener.Close()
		}
	}
	return "", fmt.Errorf("no free loopback port: %w", err)
}

func listen(port int) (net.Listener, error) {
	return new(net.ListenConfig).Listen(context.Background(), "tcp", fmt.Sprint("127.0.0.1:", port))
}

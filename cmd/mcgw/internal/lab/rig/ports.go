package rig

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"syscall"
)

// ReservePort returns a loopback TCP port on which nobody listens. No other
// caller, in any process, is given it until the reservation is closed.
//
// Partners must know a port beforehand and find it again after a restart, so it
// lies below the range from which the kernel serves port 0 and outgoing
// connections. The reservation is the UDP port of the same number.
func ReservePort() (port int, reservation io.Closer, err error) {
	const first, count = 12_000, 20_000
	for range 1000 {
		port = first + rand.N(count)
		if reservation, err = new(net.ListenConfig).ListenPacket(context.Background(), "udp", address(port)); err != nil {
			continue
		}
		if err = probe(port); err == nil {
			return port, reservation, nil
		}
		_ = reservation.Close()
	}
	return 0, nil, fmt.Errorf("no free loopback port: %w", err)
}

func probe(port int) error {
	// A child that is forked meanwhile would keep the port until it has started.
	// Elsewhere, package net takes this lock itself.
	if runtime.GOOS == "linux" {
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
	}
	listener, err := listen(port)
	if err != nil {
		return err
	}
	return listener.Close()
}

// freeAddress returns a loopback address that is the rig's until it is closed.
func (r *Rig) freeAddress() (string, error) {
	port, reservation, err := ReservePort()
	if err == nil {
		r.ports = append(r.ports, reservation)
	}
	return address(port), err
}

func address(port int) string { return fmt.Sprint("127.0.0.1:", port) }

func listen(port int) (net.Listener, error) {
	return new(net.ListenConfig).Listen(context.Background(), "tcp", address(port))
}

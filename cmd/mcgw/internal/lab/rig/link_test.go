package rig

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

// echoLink returns a link to an echo server, and a way to connect through it.
func echoLink(t *testing.T) (*Link, func() net.Conn) {
	t.Helper()
	echo, err := listen(0)
	if err != nil {
		t.Fatal(err)
	}
	link := newLink(new(Rig))
	t.Cleanup(link.close)
	link.closeWith(link.ctx, echo.Close)
	link.tasks.Go(func() {
		for conn, err := echo.Accept(); err == nil; conn, err = echo.Accept() {
			link.tasks.Go(func() {
				defer conn.Close()
				_, _ = io.Copy(conn, conn)
			})
		}
	})
	address, err := link.Proxy(echo.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	return link, func() net.Conn {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}
}

func roundTrip(conn net.Conn, patience time.Duration) error {
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = conn.Write([]byte{1})
	_, err := conn.Read(make([]byte, 1))
	return err
}

func TestACutSwallowsOldAndNewConnectionsUntilItHeals(t *testing.T) {
	link, dial := echoLink(t)
	old := dial()
	if err := roundTrip(old, 10*time.Second); err != nil {
		t.Fatal(err)
	}
	link.Cut()
	conns := []net.Conn{old, dial()}
	for _, conn := range conns {
		if err := roundTrip(conn, 200*time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("during the cut: got %v, want silence", err)
		}
	}
	link.Heal()
	for _, conn := range conns {
		if err := roundTrip(conn, 10*time.Second); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("after losing data: got %v, want the connection closed", err)
		}
	}
	if err := roundTrip(dial(), 10*time.Second); err != nil {
		t.Errorf("after the cut: %v", err)
	}
}

func TestADelayAppliesInEachDirection(t *testing.T) {
	link, dial := echoLink(t)
	link.Delay(30 * time.Millisecond)
	began := time.Now()
	if err := roundTrip(dial(), 10*time.Second); err != nil || time.Since(began) < 60*time.Millisecond {
		t.Errorf("got %v after %v", err, time.Since(began))
	}
}

func TestConnectionsShareAThrottledLink(t *testing.T) {
	link, dial := echoLink(t)
	link.Throttle(800_000, 50*time.Millisecond)
	began, conns, data := time.Now(), []net.Conn{dial(), dial()}, make([]byte, 10_000)
	for _, conn := range conns {
		if _, err := conn.Write(data); err != nil {
			t.Fatal(err)
		}
	}
	for _, conn := range conns {
		if _, err := io.ReadFull(conn, data); err != nil {
			t.Fatal(err)
		}
	}
	if took := time.Since(began); took < 200*time.Millisecond {
		t.Errorf("20 kB crossed 800 kbit/s in %v", took)
	}
}

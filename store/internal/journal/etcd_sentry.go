package journal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"golang.org/x/time/rate"

	"mcgw.example/mcgw/api/wake"
)

// A standby does not wait for the leader's lease to end. It revokes the lease on either of
// two signs: the leader's port has closed, or a third of the lease has gone without a renewal.
// To be wrong costs only a change of leader, since every write is conditional on that lease.

const (
	// lookInterval is how often a standby asks etcd how much of the lease is left.
	lookInterval = 50 * time.Millisecond
	// holdFor is less than a gateway waits for a TLS handshake.
	holdFor = 5 * time.Second
	// mostAddresses bounds those that a leader with many interfaces names.
	mostAddresses = 8
	// addressesFollow stands in the leader key, before the addresses.
	addressesFollow = ", at "
)

var (
	errPortClosed = errors.New("the leader's port has closed")
	errNoRenewal  = errors.New("the leader has stopped renewing its etcd lease")
)

// leader is what the leader key says. Its lease is NoLease while nobody leads.
type leader struct {
	lease     clientv3.LeaseID
	addresses []string
}

func leaderIn(kvs []*mvccpb.KeyValue) leader {
	if len(kvs) == 0 {
		return leader{}
	}
	_, addresses, _ := strings.Cut(string(kvs[0].Value), addressesFollow)
	return leader{clientv3.LeaseID(kvs[0].Lease), strings.Fields(addresses)}
}

// claim returns this process's value for the leader key. The host and the pid are for whoever looks into etcd.
func (j *etcdJournal) claim() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%s, pid %d%s%s", host, os.Getpid(), addressesFollow, strings.Join(addressesOf(j.listen), " "))
}

// addressesOf returns where others may reach a listener of this machine.
func addressesOf(listen string) (addresses []string) {
	host, port, err := net.SplitHostPort(listen)
	if err != nil || port == "0" {
		return nil
	}
	if ip, _ := netip.ParseAddr(host); host != "" && !ip.IsUnspecified() {
		return []string{listen}
	}
	own, _ := net.InterfaceAddrs() // Without them, standbys go by the lease alone.
	for _, address := range own {
		if prefix, err := netip.ParsePrefix(address.String()); err == nil && !prefix.Addr().IsLinkLocalUnicast() {
			addresses = append(addresses, net.JoinHostPort(prefix.Addr().String(), port))
		}
	}
	return addresses[:min(len(addresses), mostAddresses)]
}

// sentry keeps watch on one leader at a time.
type sentry struct {
	*etcdJournal
	watched clientv3.LeaseID
	stop    func()
}

// turnTo ends the watch on any other leader, and starts one on l unless nobody leads.
func (s *sentry) turnTo(ctx context.Context, l leader) {
	if l.lease == s.watched {
		return
	}
	if s.watched != clientv3.NoLease {
		s.stop()
	}
	if s.watched = l.lease; l.lease == clientv3.NoLease {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	var signs sync.WaitGroup
	s.stop = func() { cancel(); signs.Wait() }
	for _, await := range []func(context.Context, leader) error{s.awaitClosing, s.awaitSilence} {
		signs.Go(func() {
			for why := await(ctx, l); ctx.Err() == nil; why = await(ctx, l) {
				if s.log.Warn("deposing the leader", "cause", why); s.revoke(ctx, l.lease) == nil {
					cancel()
				}
			}
		})
	}
}

// awaitSilence returns once the lease has gone unrenewed for too long, or ctx has ended.
// It takes two looks in a row: after a pause of etcd's own, the first may overtake a renewal.
func (j *etcdJournal) awaitSilence(ctx context.Context, l leader) error {
	for late := 0; late < 2 && wake.After(ctx, lookInterval); {
		look, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), firstAttempt)
		resp, err := j.client.TimeToLive(look, l.lease)
		cancel()
		// etcd rounds what is left down to whole seconds, so one second is the least that shows.
		if late++; err != nil || resp.GrantedTTL-resp.TTL <= max(1, resp.GrantedTTL/3) {
			late = 0
		}
	}
	return errNoRenewal
}

// awaitClosing returns once a port of the leader's that was open refuses connections, or ctx has ended.
func (j *etcdJournal) awaitClosing(ctx context.Context, l leader) error {
	address := j.findPort(ctx, l)
	for dials := rate.NewLimiter(rate.Every(lookInterval), 5); dials.Wait(ctx) == nil; {
		if errors.Is(hold(ctx, address, holdFor), syscall.ECONNREFUSED) {
			return errPortClosed
		}
	}
	<-ctx.Done() // The limiter gives up ahead of a deadline.
	return ctx.Err()
}

// findPort returns one of the leader's addresses that accepts connections, as soon as there is one.
func (j *etcdJournal) findPort(ctx context.Context, l leader) string {
	own := addressesOf(j.listen)
	for first := true; ctx.Err() == nil; first = false {
		var failures error
		for _, address := range l.addresses {
			if slices.Contains(own, address) {
				continue // From here it leads to this process.
			}
			err := hold(ctx, address, 0)
			if err == nil {
				return address
			}
			failures = errors.Join(failures, err)
		}
		if first && failures != nil && ctx.Err() == nil {
			j.log.Warn("cannot reach the leader's federation port, so its crash will be noticed as late as a freeze", "error", failures)
		}
		wake.After(ctx, holdFor)
	}
	return ""
}

// hold keeps a connection open, in silence, for some time or until the other end closes it,
// which the kernel does for a process that dies. It returns why none could be made.
func hold(ctx context.Context, address string, d time.Duration) error {
	conn, err := (&net.Dialer{Timeout: time.Second}).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	_, _ = io.Copy(io.Discard, conn)
	return nil
}

package federation

import (
	"context"
	"errors"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	pb "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
)

// wideWindows keeps flow control from showing any progress, as in a gateway.
var wideWindows = []grpc.ServerOption{grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(4 * window)}

// steadyLink returns a link whose pipes are all connected, and which must not go down.
func steadyLink(o *origin, partner Partner) *Link {
	partner.Down = func() {
		if o.t.Context().Err() == nil {
			o.t.Error("the link went down")
		}
	}
	l := o.link(partner)
	eventually(o.t, "every pipe is connected", func() bool {
		c := l.connection()
		for i := 0; c != nil && i < len(c.calls); i++ {
			if c.calls[i].Load().client.GetState() != connectivity.Ready {
				return false
			}
		}
		return c != nil
	})
	return l
}

func TestAHeartbeatThatProgressesMayTakeLongerThanItsDeadline(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil, append(wideWindows, grpc.Creds(new(Network).Credentials(credentials.NewTLS(o.serverTLS()))))...)
	steadyLink(o, o.partner("b", leader))
	leader.slow.Store(true)
	o.padding.Store(int64((minBeatTimeout + time.Second).Seconds()) * slowRate)
	before := o.beats.Load()
	eventually(t, "a long heartbeat has been answered", func() bool { return o.beats.Load() > before+1 })
}

func TestALongReplyOutlastsTheCallersPatienceAndTheServersKeepalive(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil, grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Second, Timeout: 2 * time.Second}))
	l := steadyLink(o, o.partner("b", leader))
	leader.slow.Store(true)
	_, err := l.CallWithin(t.Context(), &pb.GetUserListRequest{CriteriaVersion: 5 * slowRate}, 2*time.Second)
	must(t, err)
}

func TestALongRequestReachesAPartnerThatSendsNoReceipts(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil, wideWindows...)
	l := steadyLink(o, o.partner("b", leader))
	leader.slow.Store(true)
	_, err := l.CallWithin(t.Context(), &pb.RejoinRequest{SessionId: strings.Repeat("s", 4*slowRate)}, time.Second)
	must(t, err)
}

func TestACallThatHangsIsGivenUpThoughOthersGoBy(t *testing.T) {
	o := newOrigin(t)
	l := steadyLink(o, o.partner("b", o.process(holdAllBut("quick", nil))))
	o.run(func(ctx context.Context) {
		for wake.After(ctx, time.Millisecond) {
			_, _ = l.Call(ctx, &pb.RelayAnswersRequest{SessionId: "quick"})
		}
	})
	if _, err := l.CallWithin(t.Context(), &pb.RelayAnswersRequest{}, time.Second); !errors.Is(err, errSilent) {
		t.Errorf("got %v", err)
	}
}

func TestAPipeThatDiesAloneIsReplaced(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil)
	steadyLink(o, o.partner("b", leader))
	leader.forgotten.Store(leader.accepted.Load())
	o.owe("b", true, "s1")
	o.awaitDelivery("b", "s1")
}

func TestAPipeThatHasReachedAStandbyIsReplaced(t *testing.T) {
	o := newOrigin(t)
	var first atomic.Value
	o.link(o.partner("b", o.process(func(ctx context.Context, _ mcid.Session) error {
		if first.CompareAndSwap(nil, callerAddress(ctx)); first.Load() == callerAddress(ctx) {
			return refusal.New(refusal.Unavailable, "a standby")
		}
		return nil
	})))
	o.owe("b", false, "s1")
	o.awaitDelivery("b", "s1")
}

// evictingListener closes its oldest connection when it has too many.
type evictingListener struct {
	net.Listener
	most int
	open []net.Conn
}

func (l *evictingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if l.open = append(l.open, conn); len(l.open) > l.most {
		l.open[0].Close()
		l.open = l.open[1:]
	}
	return conn, nil
}

func TestAPartnerThatAllowsFewConnectionsIsLeftWithOne(t *testing.T) {
	o := newOrigin(t)
	leader := o.processOn(&evictingListener{Listener: o.listen(), most: urgentPipes + routinePipes}, nil)
	partner := o.partner("b", leader)
	partner.HeartbeatInterval = 2 * quickProbe
	l := o.link(partner)
	eventually(t, "the link had given up its other pipes", func() bool {
		c := l.connection()
		return c != nil && c.pick(false, true) == c.beats && leader.open.Load() == 1
	})
	o.owe("b", false, "s1")
	o.awaitDelivery("b", "s1")
}

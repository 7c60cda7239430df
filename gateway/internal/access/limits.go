package access

import (
	"sync"
	"time"

	"golang.org/x/time/rate"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

const (
	// heartbeatRate is far above what a partner's processes send while they probe.
	heartbeatRate = 100
	// requestBytes is the size for which a partner is charged one more request.
	requestBytes = 16 << 10
)

// lane is a share of a caller's rate. A partner's heartbeats, health checks and urgent
// sessions have their own, so that they get through a flood of its other calls.
type lane uint8

const (
	routine lane = iota
	urgent
	heartbeat
	health
)

type bucket struct {
	Caller
	lane
}

// limits holds each caller's rates and open streams.
type limits struct {
	mu      sync.Mutex
	rates   map[bucket]*rate.Limiter
	streams map[Caller]int
}

// allow charges a caller for a request. The MC server is not limited: it is
// slowed by back-pressure instead.
func (l *limits) allow(keys *Keys, caller Caller, request proto.Message, isUrgent func(proto.Message) bool) error {
	b, perSecond, cost := bucket{Caller: caller}, keys.config.Limits.AdminRequestsPerSecond, 1
	_, isHeartbeat := request.(*federationv1.HeartbeatRequest)
	_, isHealthCheck := request.(*healthpb.HealthCheckRequest)
	switch {
	case caller.Kind == Server:
		return nil
	case isHeartbeat:
		b.lane, perSecond = heartbeat, heartbeatRate
	case isHealthCheck && caller.Kind == Partner: // A link tests its idle connections so.
		b.lane, perSecond = health, heartbeatRate
	case caller.Kind == Partner:
		perSecond, cost = keys.agreement(caller.Name).RequestsPerSecond, 1+proto.Size(request)/requestBytes
		if isUrgent(request) {
			b.lane = urgent
		}
	}

	l.mu.Lock()
	limiter := l.rates[b]
	if limiter == nil || limiter.Burst() != perSecond {
		if limiter = rate.NewLimiter(rate.Limit(perSecond), perSecond); l.rates == nil {
			l.rates = map[bucket]*rate.Limiter{}
		}
		l.rates[b] = limiter
	}
	l.mu.Unlock()
	if !limiter.AllowN(time.Now(), max(1, min(cost, perSecond))) {
		return refusal.New(refusal.LimitExceeded, "%s may make %d requests a second; slow down", caller.Name, perSecond)
	}
	return nil
}

// agreement returns a partner's agreement, which for any other name allows nothing.
func (k *Keys) agreement(name string) *config.Agreement {
	for i := range k.config.Partners {
		if partner := &k.config.Partners[i]; string(partner.ID) == name {
			return &partner.Agreement
		}
	}
	return &config.Agreement{}
}

func (l *limits) openStream(keys *Keys, caller Caller) (closeStream func(), err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if limit := keys.config.Limits.Streams; l.streams[caller] >= limit {
		return nil, refusal.New(refusal.LimitExceeded, "%s may have %d streams open; close one", caller.Name, limit)
	}
	if l.streams == nil {
		l.streams = map[Caller]int{}
	}
	l.streams[caller]++
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.streams[caller]--
	}, nil
}

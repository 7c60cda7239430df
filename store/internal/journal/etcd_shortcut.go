package journal

import (
	"context"
	"sync/atomic"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"

	"mcgw.example/mcgw/api/wake"
)

// shortcutInterval is how often a process makes sure which of etcd's members leads.
const shortcutInterval = time.Second

// shortcut leads straight to etcd's own leader. The client takes the members in turn, and
// any other must forward each request to it, and then wait to hear of the outcome.
type shortcut struct {
	// leader is nil while none is known, and from a failure until the next look.
	leader atomic.Pointer[clientv3.KV]
}

// keep follows the leader from member to member until ctx ends.
func (s *shortcut) keep(ctx context.Context, client *clientv3.Client) {
	for ; ctx.Err() == nil; wake.After(ctx, shortcutInterval) {
		for _, endpoint := range client.Endpoints() {
			conn, err := client.Dial(endpoint)
			if err != nil {
				continue // The client reports what is wrong with an endpoint.
			}
			kv := clientv3.NewKVFromKVClient(pb.NewKVClient(conn), client)
			for ; leads(ctx, conn); wake.After(ctx, shortcutInterval) {
				s.leader.Store(&kv)
			}
			s.leader.Store(nil)
			_ = conn.Close()
		}
	}
}

func leads(ctx context.Context, member *grpc.ClientConn) bool {
	ctx, cancel := context.WithTimeout(ctx, firstAttempt)
	defer cancel()
	status, err := pb.NewMaintenanceClient(member).Status(ctx, &pb.StatusRequest{})
	return err == nil && status.Leader == status.Header.GetMemberId()
}

// try makes one attempt at a request: by the shortcut if there is one, and otherwise through any member.
func (s *shortcut) try(anyMember clientv3.KV, request func(clientv3.KV) error) error {
	leader := s.leader.Load()
	if leader == nil {
		return request(anyMember)
	}
	err := request(*leader)
	if err != nil {
		s.leader.CompareAndSwap(leader, nil)
	}
	return err
}

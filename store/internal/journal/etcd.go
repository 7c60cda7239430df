package journal

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"strings"
	"sync"
	"time"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"mcgw.example/mcgw/api/wake"
)

const (
	// firstAttempt is short, since a request that went to a dead member is not answered at all.
	// Each further attempt gets twice as long, for a cluster that is merely slow.
	firstAttempt = 500 * time.Millisecond
	retryPause   = 50 * time.Millisecond
	// defaultPatience is how long one request is retried. It covers several of etcd's own elections.
	defaultPatience = 10 * time.Second
)

// EtcdConfig says where in etcd a journal is.
type EtcdConfig struct {
	// Endpoints are the client addresses of the cluster's members.
	Endpoints []string
	// Prefix is put before every key. The gateways of one system share it, and nothing else uses it.
	Prefix string
	// Lease is how long a writer goes on without word from etcd. Standbys wait for a third of it. It is
	// rounded up to whole seconds, and etcd raises it to one and a half times its own election timeout.
	Lease time.Duration
	// Listen, if set, is a TCP address on which this process listens for as long as it lives.
	Listen string
	// TLS, if set, secures the connections.
	TLS *tls.Config
	// RenewTLS, if set beside TLS, gives the settings for each new connection.
	RenewTLS func() *tls.Config
	// IgnoreProxy connects directly, whatever HTTPS_PROXY says.
	IgnoreProxy bool
	// Trouble, if set, is told what about etcd's set-up will stop the journal, and "" when nothing will.
	Trouble func(detail string)
}

// etcdJournal is a journal under one prefix of an etcd cluster.
type etcdJournal struct {
	client   *clientv3.Client
	shortcut shortcut
	keys     keyspace
	place    string // for messages
	ttl      int64  // in seconds
	listen   string
	log      *slog.Logger
	floor    uint64
	patience time.Duration
	seat     seat
	close    func() error

	trouble         func(detail string)
	historyPatience time.Duration
}

// OpenEtcd returns the journal under cfg.Prefix. It does not wait for a connection.
func OpenEtcd(cfg EtcdConfig, log *slog.Logger) (Journal, error) {
	return dialEtcd(cfg, net.DefaultResolver.LookupHost, log)
}

func dialEtcd(cfg EtcdConfig, find lookup, log *slog.Logger) (Journal, error) {
	prefix := strings.TrimRight(cfg.Prefix, "/")
	switch {
	case len(cfg.Endpoints) == 0:
		return nil, errors.New("an etcd journal needs at least one endpoint")
	case prefix == "":
		return nil, errors.New("an etcd journal needs a key prefix of its own, such as /mcgw/a.example")
	case cfg.Lease <= 0:
		return nil, errors.New("an etcd journal needs a lease, such as 5s")
	}
	for _, endpoint := range cfg.Endpoints {
		if cfg.TLS != nil && strings.HasPrefix(strings.ToLower(endpoint), "http://") {
			return nil, fmt.Errorf("etcd endpoint %s would not use the TLS settings; write it with https://", endpoint)
		}
	}
	client, err := clientv3.New(clientv3.Config{
		Endpoints:            cfg.Endpoints,
		TLS:                  cfg.TLS,
		Logger:               zap.NewNop(),
		DialKeepAliveTime:    10 * time.Second,
		DialKeepAliveTimeout: 3 * time.Second,
		DialOptions:          dialOptions(cfg, find, log),
	})
	if err != nil {
		return nil, fmt.Errorf("cannot set up the etcd client: %w", err)
	}
	j := &etcdJournal{
		client: client,
		keys:   keyspace(prefix + "/"),
		place:  fmt.Sprintf("etcd at %s, prefix %s", strings.Join(cfg.Endpoints, ","), prefix),
		ttl:    int64(math.Ceil(cfg.Lease.Seconds())),
		listen: cfg.Listen, log: log, floor: defaultFloor, patience: defaultPatience,
		trouble: cfg.Trouble, historyPatience: defaultHistoryPatience,
	}
	if j.trouble == nil {
		j.trouble = func(string) {}
	}
	var background sync.WaitGroup
	if len(cfg.Endpoints) > 1 {
		background.Go(func() { j.shortcut.keep(client.Ctx(), client) })
	}
	j.close = sync.OnceValue(func() error {
		defer background.Wait()
		return errors.Join(j.seat.vacate(true), client.Close())
	})
	return j, nil
}

func (j *etcdJournal) Close() error { return j.close() }

func (j *etcdJournal) Acquire(ctx context.Context, apply func([]Entry) error, standby func()) (Writer, error) {
	return j.seat.occupy(func() (*writer, error) {
		f := follower{etcdJournal: j, usage: newUsage(j.floor), apply: apply}
		s, err := f.followUntilElected(ctx, standby)
		if err != nil {
			return nil, advise(j.place, err)
		}
		w := s.startWriter()
		w.background.Go(func() { s.watchHistory(s.term) })
		return w.compactWith(newCompactor(s, f.usage, j.log)), nil
	})
}

func (j *etcdJournal) replace(ctx context.Context, src source, overwrite bool) error {
	_, err := j.seat.occupy(func() (*writer, error) {
		now, err := j.readControl(ctx)
		if err != nil {
			return nil, err
		}
		inUse := fmt.Errorf("%s: %w; stop every gateway of this system, and after a crash wait %ds for its lease to end",
			j.place, ErrInUse, j.ttl)
		if now.led {
			return nil, inUse
		}
		if (now.flaw != nil || now.head.last > 0) && !overwrite {
			return nil, notEmpty(j.place)
		}
		s, err := j.campaign(ctx, now)
		if err != nil {
			return nil, err
		} else if s == nil {
			return nil, inUse
		}
		w := s.startWriter()
		// A number beyond any record, even if the head is unreadable, makes every follower reload.
		_, err = s.install(ctx, max(now.head.last, uint64(now.revision))+1, src)
		if err != nil && now.flaw == nil {
			_ = s.tidy(ctx) // or else the next writer does
		}
		if released := w.Release(); released != nil {
			j.log.Warn("gateways must wait for the restore's lease to end", "error", released)
		}
		return nil, err
	})
	return err
}

// txn runs a transaction, which must be safe to repeat.
func (j *etcdJournal) txn(ctx context.Context, when []clientv3.Cmp, then, otherwise []clientv3.Op) (
	resp *clientv3.TxnResponse, err error,
) {
	err = j.retry(ctx, func(ctx context.Context) error {
		return j.shortcut.try(j.client, func(kv clientv3.KV) error {
			resp, err = kv.Txn(ctx).If(when...).Then(then...).Else(otherwise...).Commit()
			return err
		})
	})
	return resp, err
}

func (j *etcdJournal) get(ctx context.Context, key string, opts ...clientv3.OpOption) (
	resp *clientv3.GetResponse, err error,
) {
	err = j.retry(ctx, func(ctx context.Context) error {
		return j.shortcut.try(j.client, func(kv clientv3.KV) error {
			resp, err = kv.Get(ctx, key, opts...)
			return err
		})
	})
	return resp, err
}

// errUnreachable marks the failures that waiting may cure.
var errUnreachable = errors.New("no answer")

// retry repeats a request while it fails in ways that the loss of a member explains.
func (j *etcdJournal) retry(ctx context.Context, request func(context.Context) error) error {
	giveUp := time.Now().Add(j.patience)
	for timeout := firstAttempt; ; {
		attempt, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), min(timeout, time.Until(giveUp)))
		err := request(attempt)
		if attempt.Err() != nil {
			timeout *= 2
		}
		cancel()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case j.client.Ctx().Err() != nil:
			return errClosed
		case errors.Is(err, rpctypes.ErrNoSpace):
			return fmt.Errorf("%s: %w; compact and defragment etcd or raise its quota, then disarm its alarm", j.place, err)
		case errors.Is(err, rpctypes.ErrPermissionDenied), errors.Is(err, rpctypes.ErrUserEmpty):
			return fmt.Errorf("%s: %w; etcd needs a user with the common name of storage.etcd.certificate, "+
				"whose role may read and write the prefix %s", j.place, err, j.keys)
		case !transient(err):
			return fmt.Errorf("%s: %w", j.place, err)
		case time.Until(giveUp) < 2*retryPause:
			return fmt.Errorf("%s: %w in %v (%w); check the endpoints, the TLS settings, and that most members are up",
				j.place, errUnreachable, j.patience, j.connectionFault(ctx, err))
		}
		wake.After(ctx, retryPause)
	}
}

func transient(err error) bool {
	code := status.Code(err)
	if etcdErr, ok := errors.AsType[rpctypes.EtcdError](err); ok {
		code = etcdErr.Code()
	}
	return code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled ||
		code == codes.Unknown || // a timeout, or a proposal that raft dropped
		errors.Is(err, rpctypes.ErrTooManyRequests)
}

// connectionFault asks why there is no connection, since the etcd client reports a refused connection
// and a bad certificate alike as a timeout. If there is one, it returns err.
func (j *etcdJournal) connectionFault(ctx context.Context, err error) error {
	ctx, cancel := context.WithTimeout(ctx, firstAttempt)
	defer cancel()
	_, fault := pb.NewMaintenanceClient(j.client.ActiveConnection()).
		Status(ctx, &pb.StatusRequest{}, grpc.WaitForReady(false))
	if status.Code(fault) == codes.Unavailable {
		return errors.New(status.Convert(fault).Message())
	}
	return err
}

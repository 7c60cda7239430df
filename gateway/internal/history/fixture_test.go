package history

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"
	"google.golang.org/protobuf/testing/protocmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// process is a store with a history, whose rows a test writes by hand.
type process struct {
	testing.TB
	*History
	store *store.Store
	lag   atomic.Int64
	stop  func()
}

type noProfiles struct{}

func (noProfiles) PutProfile(*adhocv1.Profile) {}
func (noProfiles) Delete(mcid.ID)              {}
func (noProfiles) Reset()                      {}

func newJournal() *store.Journal {
	j, _ := store.OpenMemory()
	return j
}

// late is a recorder that is given each record after its process's lag, as on a busy machine.
type late struct {
	*History
	p *process
}

func (l late) Record(after *store.View, changes []store.Change) {
	time.Sleep(time.Duration(l.p.lag.Load()))
	l.History.Record(after, changes)
}

func start(t testing.TB, j *store.Journal, dir string, limits config.History) *process {
	cfg, log := config.Default(), slog.New(slog.DiscardHandler)
	cfg.System, cfg.Storage.Dir, cfg.History = config.System{ID: "a", Domains: []string{"a.example"}}, dir, limits
	terms := adhoc.NewTerms(cfg)
	p := &process{TB: t, store: store.New(j, noProfiles{}, log)}
	p.History = Open(p.store, func() *adhoc.Terms { return terms }, telemetry.NewTroubles(log))
	p.store.SetRecorder(late{p.History, p})

	ctx, cancel := context.WithCancel(context.Background())
	// As in a gateway, the history outlasts the store, which records after it has answered.
	outlasting, stopRecording := context.WithCancel(context.Background())
	var running sync.WaitGroup
	leading := make(chan struct{})
	running.Go(func() { p.Run(outlasting) })
	running.Go(func() {
		defer stopRecording()
		_ = p.store.Run(ctx, func(context.Context) { close(leading) })
	})
	p.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		p.must(p.Close())
	})
	t.Cleanup(p.stop)
	<-leading
	return p
}

func (p *process) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *process) equal(what string, got, want any) {
	p.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), cmpopts.EquateEmpty()); diff != "" {
		p.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (p *process) do(run func(*store.Txn)) {
	p.Helper()
	p.must(p.store.Do(p.Context(), store.Normal, func(t *store.Txn) error { run(t); return nil }))
}

func now() store.Instant { return store.At(time.Now()) }

func putSession(t *store.Txn, id mcid.Session, primary mcid.System, released store.Instant) {
	row := store.Session{
		ID: id, Primary: primary, Order: t.NewStamp(), Started: startedBefore(released),
		Description: store.Wrap(&adhocv1.Description{Service: adhocv1.Service_SERVICE_MCPTT}),
	}
	if stored := t.Session(id); stored != nil {
		row = *stored
	}
	row.Released = released
	t.PutSession(row)
	t.PutUplink(store.Uplink{Session: id})
}

func startedBefore(released store.Instant) store.Instant {
	if released == 0 {
		return now()
	}
	return released - 1
}

// seat puts a matching user in a session, or takes the user out.
func seat(t *store.Txn, id mcid.Session, user mcid.ID, in bool) {
	p := store.Participant{Session: id, User: user, System: "a", Match: in, Since: now()}
	p.Request, p.Answer.Outcome = store.Request{Kind: adhocv1.RequestKind_REQUEST_KIND_LEAVE}, adhocv1.Outcome_OUTCOME_DONE
	if in {
		p.Request.Kind, p.Answer.Outcome = adhocv1.RequestKind_REQUEST_KIND_JOIN, adhocv1.Outcome_OUTCOME_ACCEPTED
	}
	t.PutParticipant(p)
}

func crowd(t *store.Txn, id mcid.Session, n int, in bool) {
	for i := range n {
		seat(t, id, mcid.ID(fmt.Sprintf("sip:user-%d@a.example", i)), in)
	}
}

// ask runs a query as an agency's own tool would, and returns its rows as text.
func (p *process) ask(query string) (all []string) {
	p.Helper()
	p.Settle(p.Context())
	db, err := connect(p.db.place.path)
	p.must(err)
	defer db.Close()
	rows, err := db.QueryContext(p.Context(), query)
	p.must(err)
	defer rows.Close()
	columns, err := rows.Columns()
	p.must(err)
	for rows.Next() {
		values, into := make([]any, len(columns)), make([]any, len(columns))
		for i := range into {
			into[i] = &values[i]
		}
		p.must(rows.Scan(into...))
		all = append(all, strings.TrimSpace(fmt.Sprintln(values...)))
	}
	p.must(rows.Err())
	return all
}

func (p *process) at(id mcid.Session, at store.Instant) *adminv1.Session {
	p.Helper()
	m, err := p.At(p.Context(), Key{Session: id}, at)
	p.must(err)
	return m.Session
}

func (p *process) mustShowTrouble(want string) {
	p.Helper()
	if all := p.troubles.List(); len(all) != 1 || !strings.Contains(all[0].GetDetail(), want) {
		p.Errorf("the troubles are %v, want one that says %q", all, want)
	}
}

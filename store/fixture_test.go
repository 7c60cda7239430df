package store

import (
	"context"
	"iter"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"go.uber.org/goleak"
	"google.golang.org/protobuf/testing/protocmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var quiet = slog.New(slog.DiscardHandler)

// roster is a Profiles that only remembers.
type roster struct {
	mu    sync.Mutex
	users map[mcid.ID]*adhocv1.Profile
}

func (r *roster) PutProfile(p *adhocv1.Profile) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.users[mcid.ID(p.GetUser())] = p
}

func (r *roster) Delete(user mcid.ID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.users, user)
}

func (r *roster) Reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.users = map[mcid.ID]*adhocv1.Profile{}
}

func (r *roster) names() []mcid.ID {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Keys(r.users))
}

// running is a store that leads.
type running struct {
	*Store
	t      *testing.T
	roster *roster
	// terms receives as each term begins.
	terms chan struct{}
	stop  func()
}

func start(t *testing.T, j *Journal, recorder ...Recorder) *running {
	t.Helper()
	r := &running{t: t, roster: &roster{}, terms: make(chan struct{}, 10)}
	if r.Store = New(j, r.roster, quiet); recorder != nil {
		r.SetRecorder(recorder[0])
	}
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error, 1)
	go func() { stopped <- r.Run(ctx, func(context.Context) { r.terms <- struct{}{} }) }()
	select {
	case <-r.terms:
	case err := <-stopped:
		t.Fatalf("the store did not start: %v", err)
	}
	r.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(r.stop)
	return r
}

func fileJournal(t *testing.T) *Journal {
	t.Helper()
	j, err := OpenFile(t.TempDir(), quiet)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { j.Close() })
	return j
}

func (r *running) do(run func(*Txn)) {
	r.t.Helper()
	if err := r.Do(r.t.Context(), Normal, func(t *Txn) error { run(t); return nil }); err != nil {
		r.t.Fatal(err)
	}
}

func putSession(t *Txn, id mcid.Session) {
	t.PutSession(Session{ID: id, Primary: "a", Order: t.NewStamp(), Description: Wrap(&adhocv1.Description{GroupId: "sip:" + string(id) + "@a"})})
}

func joined(id mcid.Session, user mcid.ID) Participant {
	return Participant{
		Session: id, User: user, System: "a", Match: true,
		Request: Request{Generation: 7, Kind: adhocv1.RequestKind_REQUEST_KIND_JOIN},
		Answer:  Answer{Outcome: adhocv1.Outcome_OUTCOME_ACCEPTED},
	}
}

func users(rows iter.Seq[*Participant]) (ids []mcid.ID) {
	for p := range rows {
		ids = append(ids, p.User)
	}
	return ids
}

func sessionIDs(v *View) (ids []mcid.Session) {
	for s := range v.Sessions() {
		ids = append(ids, s.ID)
	}
	return ids
}

// dump returns every row in go-memdb.
func dump(v *View) (rows []row) {
	for _, t := range []table{sessions, participants, criteria, determinations, legs, uplinks, pieces, work, peers, memos, summaries} {
		rows = slices.AppendSeq(rows, v.scan[row](t, byID, nil, nil))
	}
	return rows
}

func entriesOf(c changeOrder) (entries []stamped) {
	if c.tree != nil {
		c.tree.Ascend(func(s stamped) bool { entries = append(entries, s); return true })
	}
	return entries
}

func check[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	options := gocmp.Options{
		protocmp.Transform(), gocmp.AllowUnexported(Summary{}, stamped{}), cmpopts.EquateEmpty(), gocmp.Transformer("entries", entriesOf),
		cmpopts.SortSlices(func(a, b Tally) bool { return a.System < b.System }),
	}
	if diff := gocmp.Diff(want, got, options); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

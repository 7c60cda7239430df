package local

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// maxMatches bounds the pieces of one whole answer from the MC server.
const maxMatches = 1_000_000

// determinations are the criteria that one attachment has handed to an MC server
// that evaluates them itself. Each attachment hands them over anew and gets a
// whole answer, so sequences and pieces need not be stored.
type determinations struct {
	mu     sync.Mutex
	handed map[mcid.Session]*determination
	count  int
}

type determination struct {
	token  store.Stamp
	id     string
	result *adhocv1.SystemResult
	// broken says that a report went missing, so that the server must start over.
	broken atomic.Bool

	// mu makes the reports of one determination take turns.
	mu       sync.Mutex
	sequence uint64
	answered bool
	pieces   map[mcid.ID]struct{}
}

// next says whether the server is to start, start over or stop evaluating a session.
func (ds *determinations) next(
	ctx context.Context, a *attachment, r adhoc.Reader, id mcid.Session,
) (_ *localv1.Determine, stop bool) {
	// Matches are sifted by rights, which a store does not know until it is primed.
	if r.Config().Evaluator != config.EvaluatorServer || !r.Meta().Primed {
		return nil, false
	}
	row, handed := r.Determination(id), ds.get(id)
	if row != nil && handed != nil && handed.token == row.Token && !handed.broken.Load() {
		return nil, false
	}
	var terms *adhocv1.Criteria
	var result *adhocv1.SystemResult
	if row != nil {
		if terms, result = a.Narrow(r.Criteria(id).Terms.Message); terms == nil && row.Result.Message.GetRefusal() == nil {
			_ = a.Apply(ctx, id, func(t adhoc.Tx, id mcid.Session) { // An error means that the attachment is over.
				t.Determined(id, row.Token, adhoc.Verdicts{Whole: true, Result: result})
			})
		}
	}
	ds.mu.Lock()
	defer ds.mu.Unlock()
	if terms == nil {
		delete(ds.handed, id)
		return nil, handed != nil
	}
	if ds.count++; ds.handed == nil {
		ds.handed = map[mcid.Session]*determination{}
	}
	d := &determination{token: row.Token, id: a.id + "-" + strconv.Itoa(ds.count), result: result}
	ds.handed[id] = d
	return &localv1.Determine{DeterminationId: d.id, CriteriaVersion: row.Version, Criteria: terms}, false
}

func (ds *determinations) get(id mcid.Session) *determination {
	ds.mu.Lock()
	defer ds.mu.Unlock()
	return ds.handed[id]
}

// ReportMatches implements LocalService.
func (s *Service) ReportMatches(
	ctx context.Context, req *localv1.ReportMatchesRequest,
) (*localv1.ReportMatchesResponse, error) {
	r := s.engine.Read()
	if r.Config().Evaluator != config.EvaluatorServer {
		return nil, refusal.New(refusal.NotSupported,
			"this gateway evaluates criteria itself; set `evaluator: server` to report matches")
	}
	session, err := r.Find(req.GetSessionId())
	if err != nil {
		return nil, err
	}
	add, addErr := r.UsersOf(r.Self, "add", req.GetAdd())
	remove, removeErr := r.UsersOf(r.Self, "remove", req.GetRemove())
	if err := cmp.Or(addErr, removeErr); err != nil {
		return nil, err
	}
	add = slices.DeleteFunc(add, func(user mcid.ID) bool {
		return !s.engine.Directory.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE)
	})

	var d *determination
	a := s.attachment()
	if a != nil {
		d = a.determinations.get(session.ID)
	}
	if row := r.Determination(session.ID); d == nil || d.id != req.GetDeterminationId() || row == nil || row.Token != d.token {
		return nil, refusal.New(refusal.Outdated,
			"%.40q is not the latest Determine of session %s", req.GetDeterminationId(), session.ID)
	}
	return &localv1.ReportMatchesResponse{}, d.report(ctx, a, session.ID, req, adhoc.Verdicts{Add: add, Remove: remove})
}

func (d *determination) report(
	ctx context.Context, a *attachment, id mcid.Session, req *localv1.ReportMatchesRequest, v adhoc.Verdicts,
) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch sequence := req.GetSequence(); {
	case sequence == 0:
		return refusal.New(refusal.Invalid, "sequence is counted from 1")
	case sequence <= d.sequence:
		return nil
	case sequence > d.sequence+1:
		d.broken.Store(true)
		a.watcher.Rewind()
		return refusal.New(refusal.OutOfSequence, "expected sequence %d, not %d; a new Determine follows", d.sequence+1, sequence)
	case !d.answered && len(d.pieces)+len(v.Add) > maxMatches:
		return refusal.New(refusal.LimitExceeded, "an answer may have at most %d matches", maxMatches)
	}
	if !d.answered {
		if d.gather(v); !req.GetComplete() {
			d.sequence++
			return nil
		}
		v = adhoc.Verdicts{Whole: true, Add: slices.Sorted(maps.Keys(d.pieces)), Result: proto.CloneOf(d.result)}
		v.Result.UnknownLabels = req.GetUnknownLabels()
	}
	if err := a.Apply(ctx, id, func(t adhoc.Tx, id mcid.Session) { t.Determined(id, d.token, v) }); err != nil {
		return err
	}
	d.sequence, d.answered, d.pieces = d.sequence+1, true, nil
	return nil
}

func (d *determination) gather(v adhoc.Verdicts) {
	if d.pieces == nil {
		d.pieces = map[mcid.ID]struct{}{}
	}
	for _, user := range v.Remove {
		delete(d.pieces, user)
	}
	for _, user := range v.Add {
		d.pieces[user] = struct{}{}
	}
}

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
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/store"
)

// maxMatches bounds the pieces of one whole answer from the MC server.
const maxMatches = 1_000_000

// determinations are the criteria that one attachment has handed to an MC server
// that evaluates them itself. Each attachment hands them over anew and gets a
// whole answer, so sequences and pieces need not be stored.
type determinations struct {
	mu sync.Mutex
	// handed holds each under the session ID that the server was given with it.
	handed map[mcid.Session]*determination
	count  int
}

// evaluation is the evaluating of one session's scope.
type evaluation struct {
	session mcid.Session
	token   store.Stamp
	result  *adhocv1.SystemResult
	// If the scope has two parts, stay is the name of the second for the server.
	stay    mcid.Session
	overlap *engine.Overlap
	// broken says that a report went missing, so that the server must start over.
	broken atomic.Bool
	// mu makes its reports take turns.
	mu sync.Mutex
}

// determination is one Determine: one part of an evaluation.
type determination struct {
	*evaluation
	id   string
	part engine.Part

	sequence uint64
	answered bool
	pieces   map[mcid.ID]struct{}
}

// handOver has a delivery tell the server to start, start over or stop evaluating
// a session. A server evaluates one set of criteria for each session ID, so the
// second part of a scope goes under an ID of its own, in the deliveries returned.
func (ds *determinations) handOver(
	attachment string, r adhoc.Reader, session *store.Session, d *localv1.Delivery,
) (others []*localv1.Delivery) {
	// Matches are sifted by rights, which a store does not know until it is primed.
	if r.Config().Evaluator != config.EvaluatorServer || !r.Meta().Primed {
		return nil
	}
	row, old := r.Determination(session.ID), ds.get(session.ID)
	if row != nil && old != nil && old.token == row.Token && !old.broken.Load() {
		return nil
	}
	scope := r.Scope(session.ID)

	ds.mu.Lock()
	defer ds.mu.Unlock()
	if old != nil {
		if delete(ds.handed, session.ID); old.stay != "" {
			delete(ds.handed, old.stay)
			others = append(others, &localv1.Delivery{SessionId: string(old.stay), StopDetermining: true})
		}
	}
	if scope.Enter == nil {
		d.StopDetermining = old != nil
		return others
	}
	e := &evaluation{session: session.ID, token: row.Token, result: scope.Result}
	hand := func(d *localv1.Delivery, part engine.Part, terms *adhocv1.Criteria) {
		if ds.count++; ds.handed == nil {
			ds.handed = map[mcid.Session]*determination{}
		}
		id := attachment + "-" + strconv.Itoa(ds.count)
		d.SessionId, d.Description = cmp.Or(d.SessionId, id), session.Description.Message
		d.Determine = &localv1.Determine{DeterminationId: id, CriteriaVersion: row.Accepted, Criteria: terms}
		d.Determine.Text, _ = criteria.Write(terms) // Without it, a server that needs it refuses them.
		ds.handed[mcid.Session(d.SessionId)] = &determination{evaluation: e, id: id, part: part}
	}
	if hand(d, engine.Enter, scope.Enter); scope.Stay != nil {
		second := &localv1.Delivery{}
		hand(second, engine.Stay, scope.Stay)
		e.stay, e.overlap = mcid.Session(second.GetSessionId()), engine.NewOverlap(r, session.ID)
		others = append(others, second)
	}
	return others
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
	s.heard()
	r := s.engine.Read()
	if r.Config().Evaluator != config.EvaluatorServer {
		return nil, refusal.New(refusal.NotSupported,
			"this gateway evaluates criteria itself; set `evaluator: server` to report matches")
	}
	var d *determination
	a := s.attachment()
	if a != nil {
		d = a.determinations.get(mcid.Session(req.GetSessionId()))
	}
	if _, err := r.Find(req.GetSessionId()); d == nil && err != nil {
		return nil, err
	}
	add, rejects := r.UsersOf(r.Self, "add", req.GetAdd())
	remove, more := r.UsersOf(r.Self, "remove", req.GetRemove())
	rejects = append(rejects, more...)
	s.engine.Complain("in its matches for session "+req.GetSessionId(), rejects)
	add = slices.DeleteFunc(add, func(user mcid.ID) bool {
		return !s.engine.Directory.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE)
	})

	if d == nil || d.id != req.GetDeterminationId() || !d.inForce(r) {
		return nil, refusal.New(refusal.Outdated,
			"%.40q is not the latest Determine of session %s", req.GetDeterminationId(), req.GetSessionId())
	}
	return &localv1.ReportMatchesResponse{Refused: rejects}, d.report(ctx, a, req, adhoc.Verdicts{Add: add, Remove: remove})
}

func (e *evaluation) inForce(r adhoc.Reader) bool {
	row := r.Determination(e.session)
	return row != nil && row.Token == e.token
}

func (d *determination) report(ctx context.Context, a *attachment, req *localv1.ReportMatchesRequest, v adhoc.Verdicts) error {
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
	if req.GetRefusal() != nil {
		return d.refuse(ctx, a, req.GetRefusal())
	}
	if req.GetReplace() {
		d.answered, d.pieces = false, nil
	}
	if !d.answered {
		if d.gather(v); !req.GetComplete() {
			d.sequence++
			return nil
		}
		v = adhoc.Verdicts{Whole: true, Add: slices.Sorted(maps.Keys(d.pieces)), Result: proto.CloneOf(d.result)}
		v.Result.UnknownLabels = req.GetUnknownLabels()
	}
	some := true
	if d.overlap != nil {
		v, some = d.overlap.Take(d.part, v)
	}
	if some {
		if err := a.Apply(ctx, d.session, func(t adhoc.Tx, id mcid.Session) { t.Determined(id, d.token, v) }); err != nil {
			return err
		}
	}
	d.sequence, d.answered, d.pieces = d.sequence+1, true, nil
	return nil
}

// refuse shows that the server cannot evaluate the criteria. The verdicts stand until its next whole set.
func (d *determination) refuse(ctx context.Context, a *attachment, why *adhocv1.Refusal) error {
	result := proto.CloneOf(d.result)
	result.Refusal = refusal.From(adhoc.ServerRefusal(why)).Proto()
	err := a.Apply(ctx, d.session, func(t adhoc.Tx, id mcid.Session) { t.Determined(id, d.token, adhoc.Verdicts{Result: result}) })
	if err == nil {
		d.sequence, d.answered, d.pieces = d.sequence+1, false, nil
	}
	return err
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

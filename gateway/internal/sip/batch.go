package sip

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/sip/dialog"
	"mcgw.example/mcgw/gateway/internal/sip/message"
	"mcgw.example/mcgw/store"
)

// Nothing is sent before the dialogs that it stems from are durable. They are written
// without a sync of their own, ahead of the calls to the gateway, whose commit then
// takes them along. So a batch costs one sync, and a crash never leaves the gateway
// knowing of a leg that the SIP side does not. A crash can leave the reverse, so a
// dialog keeps what it takes to make its call again.

const (
	// syncWithin is how long a change that caused no message may wait for a commit.
	syncWithin = 50 * time.Millisecond
	// concurrentLeaves is how many users' leaving may share a commit.
	concurrentLeaves = 64
	// voidLasts is longer than any delivery takes within the process.
	voidLasts = 5 * time.Second
)

// batch is what a group has yet to commit, to ask of the gateway, and to send.
type batch struct {
	open      map[key]*leg
	forgotten []key
	answers   []*localv1.Answer
	leaves    []*leg
	invites   []invitation
	ends      *localv1.EndLegsRequest
	reports   []report
	notes     []note
	out       []*message.Message

	// unsynced says that memos were written after the journal's record with that serial.
	unsynced, syncing bool
	serial            uint64
}

// note is a message for a session's record. Without a session it is for the group's call.
type note struct {
	session string
	adhoc.Exchange
}

// noteMessage records a message by its method, and a response by its code and warning too.
func (g *group) noteMessage(session string, user mcid.ID, m *message.Message, received bool, about string) {
	e := adhoc.Exchange{Type: "sip_request", Detail: strings.TrimSpace(string(m.Method) + " " + about), Received: received, User: user}
	if m.Status == message.Trying {
		return
	} else if m.Status != 0 {
		e.Type, e.Detail = "sip_response", e.Detail+": "+m.Verdict().Error()
	}
	g.notes = append(g.notes, note{session, e})
}

// emit takes over what a step has sent.
func (g *group) emit(e *dialog.Env, session string, user mcid.ID) {
	for _, m := range e.Sent {
		g.out = append(g.out, m)
		g.noteMessage(session, user, m, false, "")
	}
}

// reply answers a MESSAGE, and records both. A nil verdict is a plain 200.
func (g *group) reply(session string, m *message.Message, about string, v *message.Verdict, user mcid.ID) {
	v = cmp.Or(v, &message.Verdict{Status: message.OK})
	response := m.Reply(v.Status, newID(), v.Content(g.home))
	g.noteMessage(session, user, m, true, about)
	g.noteMessage(session, user, response, false, about)
	g.out = append(g.out, response)
	g.refused(m, v)
}

func (g *group) answer(request string, a *localv1.Answer) {
	a.RequestId, g.answers = request, append(g.answers, a)
}

// settle makes the calls that have gathered. It also comes before any call that must not overtake them.
func (g *group) settle() {
	if len(g.answers)+len(g.leaves)+len(g.invites)+len(g.reports) == 0 && g.ends == nil {
		return
	}
	g.save(false)
	if answers := g.answers; len(answers) > 0 {
		g.answers = nil
		response, err := g.Local.ReportAnswers(g.ctx, &localv1.ReportAnswersRequest{Answers: answers})
		for _, refused := range response.GetRefused() {
			g.complain("the gateway refused an answer of the SIP server's", "group", g.id, "error", refused.GetRefusal().GetMessage())
		}
		g.check("report answers", err)
	}
	g.reportLeaves()
	g.inviteUsers()
	if ends := g.ends; ends != nil {
		g.ends = nil
		_, err := g.Local.EndLegs(g.ctx, ends)
		g.check("end legs", err)
	}
	g.updatePositions()
}

// check logs the failure of a call that only the end of the term should cause.
func (g *group) check(what string, err error) {
	if err != nil && g.ctx.Err() == nil && !refusal.Is(err, refusal.UnknownSession) {
		g.complain("the SIP side could not "+what, "group", g.id, "error", err)
	}
}

func (g *group) reportLeaves() {
	leaves := g.leaves
	if g.leaves = nil; len(leaves) == 0 {
		return
	}
	var calls errgroup.Group
	calls.SetLimit(concurrentLeaves)
	generations := make([]uint64, len(leaves))
	for i, l := range leaves {
		calls.Go(func() error {
			response, err := g.Local.LeaveSession(g.ctx, &localv1.LeaveSessionRequest{SessionId: l.Session, User: string(l.User)})
			generations[i] = response.GetGeneration()
			return err
		})
	}
	g.check("report that a user has left", calls.Wait())
	for i, l := range leaves {
		if generation := generations[i]; generation > l.Generation {
			g.void[l.User] = generation
			g.after(voidLasts, func() { delete(g.void, l.User) })
		}
	}
}

func (g *group) flush() {
	g.settle()
	for i := range g.notes {
		g.notes[i].session = cmp.Or(g.notes[i].session, g.session, noSession)
	}
	if g.save(len(g.out) > 0); g.ctx.Err() == nil { // Otherwise the next leader goes on from the journal.
		for _, m := range g.out {
			g.send(m)
		}
	}
	if g.out, g.open = nil, nil; !g.durable() && !g.syncing {
		g.syncing = true
		g.after(syncWithin, func() {
			g.syncing = false
			g.save(true)
		})
	}
}

func (g *group) durable() bool {
	g.unsynced = g.unsynced && g.Engine.Store.View().Meta().Serial == g.serial
	return !g.unsynced
}

// save writes the memos that have changed, and the notes. With sync, it returns once all memos are durable.
func (g *group) save(sync bool) {
	memos, notes := g.changes(), g.takeNotes()
	if sync = sync && (len(memos) > 0 || !g.durable()); !sync && len(memos)+len(notes) == 0 {
		return
	}
	// It is small and mostly costs no sync, so it need not wait behind routine work.
	err := g.Engine.Do(g.ctx, g.urgent || !sync, func(t adhoc.Tx) error {
		if err := g.ctx.Err(); err != nil {
			return err // The store may have begun another term.
		}
		for _, memo := range memos {
			t.SetMemo(memo)
		}
		for session, exchanges := range notes {
			t.NoteExchanges(mcid.Session(session), exchanges)
		}
		if len(memos) > 0 {
			g.unsynced, g.serial = true, t.Meta().Serial
		}
		if t.Touch(); !sync {
			t.Lazy()
		}
		return nil
	})
	if err != nil {
		g.check("store its dialogs", err)
		g.out = nil
	}
}

// takeNotes returns those whose session is known.
func (g *group) takeNotes() map[string][]adhoc.Exchange {
	taken := map[string][]adhoc.Exchange{}
	g.notes = slices.DeleteFunc(g.notes, func(n note) bool {
		session := cmp.Or(n.session, g.session)
		if session != "" {
			taken[session] = append(taken[session], n.Exchange)
		}
		return session != ""
	})
	return taken
}

// changes returns the memos that differ from the stored ones.
func (g *group) changes() (memos []store.Memo) {
	view := g.Engine.Store.View()
	set := func(k key, exists bool, memo any) {
		var value, stored []byte
		if exists {
			value = encode(memo)
		}
		if old := view.Memo(string(k)); old != nil {
			stored = old.Value
		}
		if !bytes.Equal(value, stored) {
			memos = append(memos, store.Memo{Name: string(k), Value: value})
		}
	}
	for _, k := range g.forgotten {
		set(k, false, nil)
	}
	for k, l := range g.open {
		set(k, l.Call.State != dialog.Ended, l)
	}
	for k, w := range g.watchers {
		if w.changed {
			set(k, true, w)
			w.changed = false
		}
	}
	set(g.listsKey(), g.finding != nil || g.asking != nil, lists{g.id, g.finding, g.asking})
	g.forgotten = nil
	return memos
}

// noSession stands for a session in a note that is to go nowhere.
const noSession = "none"

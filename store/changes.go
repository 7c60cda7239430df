package store

import (
	"iter"

	"github.com/google/btree"

	"mcgw.example/mcgw/api/mcid"
)

// changeOrder holds one session's participants in the order of their latest stamps. Nearly
// every write moves an entry, so it is not an index of go-memdb, where an entry takes twenty
// times the memory and a move copies a longer path.
type changeOrder struct {
	tree *btree.BTreeG[stamped]
	// own says that nobody else reads the tree, so that it may be written without a copy.
	own bool
}

type stamped struct {
	at Stamp
	*Participant
}

// changeDegree keeps the nodes small, since each commit copies those that it touches.
const changeDegree = 8

// noFreeNodes keeps a tree from having a list of its own for nodes to use again.
var noFreeNodes = btree.NewFreeListG[stamped](0)

// set puts a participant in, or takes one out.
func (c *changeOrder) set(p *Participant, in bool) {
	entry := stamped{p.Changed.latest(), p}
	switch {
	case entry.at == 0:
		return
	case c.tree == nil:
		c.tree = btree.NewWithFreeListG(changeDegree, func(a, b stamped) bool { return a.at < b.at }, noFreeNodes)
	case !c.own:
		c.tree = c.tree.Clone()
	}
	if c.own = true; in {
		c.tree.ReplaceOrInsert(entry)
	} else {
		c.tree.Delete(entry)
	}
}

// ChangedSince yields the participants of which any part changed after a stamp.
func (v *View) ChangedSince(id mcid.Session, since Stamp) iter.Seq[*Participant] {
	return func(yield func(*Participant) bool) {
		if w := v.txn.lookup(key{summaries, id, ""}); w != nil && w.row != nil {
			w.row.(*Summary).changes.own = false // The command may write while it reads.
		}
		if tree := v.Summary(id).changes.tree; tree != nil {
			tree.AscendGreaterOrEqual(stamped{at: since + 1}, func(s stamped) bool { return yield(s.Participant) })
		}
	}
}

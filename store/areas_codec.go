package store

import (
	"bytes"
	"fmt"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store/internal/journal"
)

// The journal holds a large polygon once too, as a row under its digest. In its place
// criteria have an area without a shape, whose only field is that digest. Rows of
// formats 1 and 2 have their polygons in place, which is read as well.

// largeRing is the number of coordinates from which a polygon's outer ring makes it large.
const largeRing = 64

// referenceTag starts a protobuf field of 32 bytes with the number 2047, which Area will never have.
var referenceTag = []byte{0xfa, 0x7f, 32}

func large(a *adhocv1.Area) bool {
	rings := a.GetPolygon().GetRings()
	return len(rings) > 1 || len(rings) == 1 && len(rings[0].GetCoordinates()) >= largeRing
}

// polygonRow is a polygon in the journal.
type polygonRow struct{ Proto[*adhocv1.Area] }

func (r *polygonRow) key() key { return (&polygon{digest: digestOf(r.Message)}).key() }

func (t *Txn) journalPolygon(p *polygon, wanted bool) {
	if p.journaled = wanted; wanted {
		t.journalOnly(p.key(), &polygonRow{Wrap(p.area)})
	} else {
		t.journalOnly(p.key(), nil)
	}
}

// MarshalCBOR gives the row as the journal holds it, with references for large polygons.
func (c *Criteria) MarshalCBOR() ([]byte, error) {
	type plain Criteria
	return encoding.Marshal((*plain)(c.mapAreas(func(a *adhocv1.Area) *adhocv1.Area {
		if !large(a) {
			return a
		}
		reference, d := &adhocv1.Area{}, digestOf(a)
		reference.ProtoReflect().SetUnknown(append(bytes.Clone(referenceTag), d[:]...))
		return reference
	})))
}

func (t *Txn) loadPolygon(a *adhocv1.Area) {
	p := t.polygon(a)
	p.journaled = true
	t.keepPolygon(p)
}

func (t *Txn) unloadPolygon(k key) {
	var d digest
	copy(d[:], k.name)
	if p := t.polygonWith(d); p.journaled {
		p.journaled = false
		t.keepPolygon(p)
	}
}

// loadCriteria keeps criteria back until their polygons have been read, which they
// have by the [Meta] that ends a record or a snapshot.
func (t *Txn) loadCriteria(c *Criteria) {
	if t.unlinked == nil {
		t.unlinked = map[key]*Criteria{}
	}
	t.unlinked[c.key()] = c
}

// link stores the criteria that were kept back.
func (t *Txn) link() (err error) {
	for k, c := range t.unlinked {
		t.put(c.mapAreas(func(a *adhocv1.Area) *adhocv1.Area {
			name, isReference := bytes.CutPrefix(a.ProtoReflect().GetUnknown(), referenceTag)
			if !isReference || len(name) != len(digest{}) {
				return a
			}
			p := t.polygonWith(digest(name))
			if p.area == nil {
				err = fmt.Errorf("%w: the criteria of session %s have a polygon that it lacks", journal.ErrDamaged, k.session)
				return a
			}
			return p.area
		}))
	}
	t.unlinked = nil
	return err
}

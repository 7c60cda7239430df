package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// polygon is the one copy of a polygon that all criteria share.
type polygon struct {
	digest digest
	area   *adhocv1.Area
	// holders counts its places in criteria, by their sessions' primary.
	holders map[mcid.System]int
	// journaled says that the journal has it as a row of its own.
	journaled bool
}

type digest [sha256.Size]byte

func (p *polygon) key() key { return key{polygons, "", string(p.digest[:])} }

func digestOf(a *adhocv1.Area) (d digest) {
	hash, buffer := sha256.New(), make([]byte, 0, 1024)
	put := func(n uint64) {
		if buffer = binary.LittleEndian.AppendUint64(buffer, n); len(buffer) == cap(buffer) {
			hash.Write(buffer)
			buffer = buffer[:0]
		}
	}
	for _, ring := range a.GetPolygon().GetRings() {
		put(uint64(len(ring.GetCoordinates())))
		for _, c := range ring.GetCoordinates() {
			put(math.Float64bits(c))
		}
	}
	hash.Write(buffer)
	hash.Sum(d[:0])
	return d
}

func (p *polygon) usage() Usage {
	u := Usage{Bytes: RowBytes}
	for _, ring := range p.area.GetPolygon().GetRings() {
		u = u.Plus(1, Usage{Bytes: areaBytes, Vertices: len(ring.GetCoordinates()) / 2})
	}
	return u
}

// polygon returns the shared copy of a polygon, or else one that nobody holds.
func (v *View) polygon(a *adhocv1.Area) polygon {
	p := v.polygonWith(digestOf(a))
	p.area = cmp.Or(p.area, a)
	return p
}

// polygonWith returns a polygon without an area if the digest is not known. These rows
// bypass [Txn.set]: they follow from the criteria, and are no news to anybody.
func (v *View) polygonWith(d digest) polygon {
	p, source := polygon{digest: d}, v.committed
	if v.txn != nil {
		source = v.txn.db
	}
	if stored := must(source.First(polygons.name(), byID, p.key().bytes())); stored != nil {
		return *stored.(*polygon)
	}
	return p
}

// polygons yields the polygons of criteria, once for each place that they have there.
func (c *Criteria) polygons() iter.Seq[*adhocv1.Area] {
	return func(yield func(*adhocv1.Area) bool) {
		for ; c != nil; c = c.Earlier {
			for _, a := range slices.Concat(c.Terms.Message.GetAreas(), c.Given.Message.GetAreas()) {
				if a.GetPolygon() != nil && !yield(a) {
					return
				}
			}
		}
	}
}

// Growth returns the least that new criteria for a session would add to its
// primary's usage, and to that of all rows.
func (v *View) Growth(primary mcid.System, id mcid.Session, terms *adhocv1.Criteria) (its, all Usage) {
	c := &Criteria{Terms: Wrap(terms)}
	its, _ = weigh(c)
	if old := v.Criteria(id); old != nil {
		freed, _ := weigh(old)
		for a := range old.polygons() {
			freed = freed.Plus(1, (&polygon{area: a}).usage())
		}
		its = its.Plus(-1, freed)
	}
	all = its
	seen := map[digest]bool{}
	for a := range c.polygons() {
		p := v.polygon(a)
		if !seen[p.digest] && p.holders[primary] == 0 {
			if its = its.Plus(1, p.usage()); len(p.holders) == 0 {
				all = all.Plus(1, p.usage())
			}
		}
		seen[p.digest] = true
	}
	return its, all
}

// hold counts a primary's criteria among the holders of their polygons, or with a sign of -1 no longer.
func (t *Txn) hold(c *Criteria, primary mcid.System, sign int) {
	for a := range c.polygons() {
		p := t.polygon(a)
		before := p.holders
		p.holders = map[mcid.System]int{}
		maps.Copy(p.holders, before)
		if p.holders[primary] += sign; p.holders[primary] == 0 {
			delete(p.holders, primary)
		}
		if len(p.holders) != len(before) && primary != "" {
			t.book(primary, sign, p.usage())
		}
		if len(p.holders) == 0 || len(before) == 0 {
			t.book("", sign, p.usage())
		}
		if wanted := len(p.holders) > 0 && large(a); !t.loading && wanted != p.journaled {
			t.journalPolygon(&p, wanted)
		}
		t.keepPolygon(p)
	}
}

func (t *Txn) keepPolygon(p polygon) {
	if len(p.holders) == 0 && !p.journaled {
		must(0, t.db.Delete(polygons.name(), &p))
	} else {
		must(0, t.db.Insert(polygons.name(), &p))
	}
}

// share has criteria use the stored copies of their polygons. The caller goes on to hold them.
func (t *Txn) share(c *Criteria) {
	fresh := map[digest]*adhocv1.Area{}
	*c = *c.mapAreas(func(a *adhocv1.Area) *adhocv1.Area {
		if a.GetPolygon() == nil {
			return a
		}
		p := t.polygon(a)
		if len(p.holders) > 0 || p.journaled {
			return p.area
		}
		if fresh[p.digest] == nil {
			fresh[p.digest] = proto.CloneOf(a) // Its rings may be what is left of far longer ones.
		}
		return fresh[p.digest]
	})
}

// mapAreas returns criteria with each area replaced. It copies only what that changes.
func (c *Criteria) mapAreas(replace func(*adhocv1.Area) *adhocv1.Area) *Criteria {
	if c == nil {
		return nil
	}
	mapped := *c
	mapped.Earlier = c.Earlier.mapAreas(replace)
	for _, terms := range []**adhocv1.Criteria{&mapped.Terms.Message, &mapped.Given.Message} {
		areas := slices.Clone((*terms).GetAreas())
		for i, a := range areas {
			areas[i] = replace(a)
		}
		if !slices.Equal(areas, (*terms).GetAreas()) {
			shallow := &adhocv1.Criteria{}
			(*terms).ProtoReflect().Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
				shallow.ProtoReflect().Set(field, v)
				return true
			})
			shallow.Areas, *terms = areas, shallow
		}
	}
	if mapped == *c {
		return c
	}
	return &mapped
}

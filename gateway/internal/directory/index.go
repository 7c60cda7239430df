package directory

import (
	"maps"
	"slices"

	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

const (
	levels = 8
	// maxCells is how many cells the boxes of one determination may take before
	// they move up a level. Each box may take minCells, however many there are.
	maxCells, minCells = 64, 4
	// maxTags is under how many tags a determination is filed at most.
	maxTags = 64
)

// criteriaIndex finds the determinations that a user may have come to match.
// Each has a small number of entries, however large its criteria are.
type criteriaIndex struct {
	byCell files[cell, fence]
	fences [levels]int // How many there are at each level.
	depth  int         // How many levels have ever had one.
	byTag  files[criteria.Tag, *determination]
	broad  []*determination // Those with too many tags, which any user may match.
}

// fence holds the boxes of a determination's reach that meet one cell.
type fence struct {
	box area.Box
	det *determination
}

// fencesOf returns the cells in which a determination is filed.
func fencesOf(det *determination) map[cell]fence {
	boxes, _ := det.matcher.Reach()
	fences := map[cell]fence{}
	for _, box := range boxes {
		b := finestBlock(box)
		for b.size() > max(maxCells/len(boxes), minCells) {
			b = b.coarser()
		}
		for i := range b.size() {
			all := box
			if f, ok := fences[b.cell(i)]; ok {
				all = area.Box{
					West: min(box.West, f.box.West), South: min(box.South, f.box.South),
					East: max(box.East, f.box.East), North: max(box.North, f.box.North),
				}
			}
			fences[b.cell(i)] = fence{all, det}
		}
	}
	return fences
}

func (x *criteriaIndex) add(det *determination) {
	for c, f := range fencesOf(det) {
		x.fences[c.level()]++
		x.depth = max(x.depth, c.level()+1)
		x.byCell.add(c, f)
	}
	_, tags := det.matcher.Reach()
	if len(tags) > maxTags {
		x.broad = append(x.broad, det)
		return
	}
	for _, tag := range tags {
		x.byTag.add(tag, det)
	}
}

func (x *criteriaIndex) remove(det *determination) {
	for c, f := range fencesOf(det) {
		x.fences[c.level()]--
		x.byCell.remove(c, f)
	}
	_, tags := det.matcher.Reach()
	if len(tags) > maxTags {
		x.broad = without(x.broad, det)
		return
	}
	for _, tag := range tags {
		x.byTag.remove(tag, det)
	}
}

// at visits the determinations that have a box round a point, some more than
// once, until visit returns false. It returns how many fences are there.
func (x *criteriaIndex) at(lat, lon float64, visit func(*determination) bool) (n int) {
	column, row := locate(lat, lon)
	for level, count := range x.fences[:x.depth] {
		if count == 0 {
			continue
		}
		fences := x.byCell.lists[cellAt(level, column>>(2*level), row>>(2*level))]
		n += len(fences)
		for i := range fences {
			if fences[i].box.Contains(lat, lon) && !visit(fences[i].det) {
				return n
			}
		}
	}
	return n
}

func (x *criteriaIndex) tagged() bool { return len(x.byTag.lists)+len(x.broad) > 0 }

// with is like at, for the determinations that a user with these tags may match anywhere.
func (x *criteriaIndex) with(tags []criteria.Tag, visit func(*determination) bool) {
	ended := func(det *determination) bool { return !visit(det) }
	for _, tag := range tags {
		if slices.ContainsFunc(x.byTag.lists[tag], ended) {
			return
		}
	}
	_ = slices.ContainsFunc(x.broad, ended)
}

// files is lists by key, which give their memory back as they empty.
type files[K, V comparable] struct {
	lists map[K][]V
	peak  int
}

func (f *files[K, V]) add(key K, value V) {
	if f.lists == nil {
		f.lists = map[K][]V{}
	}
	f.lists[key] = append(f.lists[key], value)
	f.peak = max(f.peak, len(f.lists))
}

func (f *files[K, V]) remove(key K, value V) {
	if f.lists[key] = without(f.lists[key], value); len(f.lists[key]) == 0 {
		delete(f.lists, key)
	}
	if n := len(f.lists); n < f.peak/4 && n <= 4*sliceSize { // A map never shrinks, and a small one is soon copied.
		f.lists, f.peak = maps.Collect(maps.All(f.lists)), n
	}
}

// without removes a value that the list has.
func without[V comparable](list []V, value V) []V { return dropped(list, slices.Index(list, value)) }

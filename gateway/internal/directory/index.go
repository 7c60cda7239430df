package directory

import (
	"iter"
	"slices"

	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

const (
	levels = 8
	// maxCells is how many cells a box may take before it moves up a level.
	maxCells = 64
)

// criteriaIndex finds the determinations that a user may have come to match.
type criteriaIndex struct {
	byCell map[cell][]fence
	boxes  [levels]int // How many there are at each level.
	depth  int         // How many levels have ever had one.
	byTag  map[criteria.Tag][]*determination
}

// fence is one box of a determination's reach.
type fence struct {
	box area.Box
	det *determination
}

func newCriteriaIndex() criteriaIndex {
	return criteriaIndex{byCell: map[cell][]fence{}, byTag: map[criteria.Tag][]*determination{}}
}

func blockFor(box area.Box) block {
	b := finestBlock(box)
	for b.size() > maxCells {
		b = b.coarser()
	}
	return b
}

func (x *criteriaIndex) add(det *determination) {
	boxes, tags := det.matcher.Reach()
	for _, box := range boxes {
		b := blockFor(box)
		x.boxes[b.level]++
		x.depth = max(x.depth, b.level+1)
		for _, c := range b.appendCells(nil) {
			x.byCell[c] = append(x.byCell[c], fence{box, det})
		}
	}
	for _, tag := range tags {
		x.byTag[tag] = append(x.byTag[tag], det)
	}
}

func (x *criteriaIndex) remove(det *determination) {
	boxes, tags := det.matcher.Reach()
	for _, box := range boxes {
		b := blockFor(box)
		x.boxes[b.level]--
		for _, c := range b.appendCells(nil) {
			unfile(x.byCell, c, fence{box, det})
		}
	}
	for _, tag := range tags {
		unfile(x.byTag, tag, det)
	}
}

func unfile[K, V comparable](index map[K][]V, key K, value V) {
	if rest := slices.DeleteFunc(index[key], func(v V) bool { return v == value }); len(rest) > 0 {
		index[key] = rest
	} else {
		delete(index, key)
	}
}

// at yields each determination once for each of its boxes that holds the point.
func (x *criteriaIndex) at(lat, lon float64) iter.Seq[*determination] {
	return func(yield func(*determination) bool) {
		column, row := locate(lat, lon)
		for level, boxes := range x.boxes[:x.depth] {
			if boxes == 0 {
				continue
			}
			fences := x.byCell[cellAt(level, column>>(2*level), row>>(2*level))]
			for i := range fences {
				if fences[i].box.Contains(lat, lon) && !yield(fences[i].det) {
					return
				}
			}
		}
	}
}

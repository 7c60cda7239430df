package area

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"runtime"
	"sync"
	"weak"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

// What has been compiled, and is still in use.
var (
	shapes   shared[Shape]
	polygons shared[polygon]
)

// fingerprint stands for areas. A partner chooses them, so it must not be able
// to find two with the same. The zero value is for areas that are too small to share.
type fingerprint [sha256.Size]byte

// worthSharing is how many bytes of numbers outweigh the note that they are shared.
const worthSharing = 256

// fingerprints returns that of a list of areas, and that of each.
func fingerprints(areas []*adhocv1.Area) (all fingerprint, each []fingerprint) {
	each = make([]fingerprint, len(areas))
	var text []byte
	add := func(numbers ...float64) {
		text = binary.LittleEndian.AppendUint32(text, uint32(len(numbers))) // No ring has 3, as a circle does.
		for _, n := range numbers {
			text = binary.LittleEndian.AppendUint64(text, math.Float64bits(n))
		}
	}
	list, size := sha256.New(), 0
	for i, a := range areas {
		text = text[:0]
		if c := a.GetCircle(); c != nil {
			add(c.GetLatitude(), c.GetLongitude(), c.GetRadiusMeters())
		}
		for _, ring := range a.GetPolygon().GetRings() {
			add(ring.GetCoordinates()[:len(ring.GetCoordinates())&^1]...)
		}
		sum := sha256.Sum256(text)
		list.Write(sum[:])
		if size += len(text); len(text) >= worthSharing {
			each[i] = sum
		}
	}
	if size >= worthSharing {
		list.Sum(all[:0])
	}
	return all, each
}

// shared finds values by their fingerprints, and keeps none of them alive.
type shared[T any] struct {
	values sync.Map // From fingerprint to weak.Pointer[T].
}

// get returns the value with a fingerprint, and builds it if there is none.
func (s *shared[T]) get(key fingerprint, build func() *T) *T {
	if key == (fingerprint{}) {
		return build()
	}
	var built *T
	for {
		if held, ok := s.values.Load(key); ok {
			if value := held.(weak.Pointer[T]).Value(); value != nil {
				return value
			}
			s.values.CompareAndDelete(key, held)
		}
		if built == nil {
			built = build()
		}
		pointer := weak.Make(built)
		if _, lost := s.values.LoadOrStore(key, pointer); !lost {
			runtime.AddCleanup(built, func(key fingerprint) { s.values.CompareAndDelete(key, pointer) }, key)
			return built
		}
	}
}

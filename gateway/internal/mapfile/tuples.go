package mapfile

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// tuples yields the words of a list, and keeps together those that a comma joins.
func tuples(list string) iter.Seq[string] {
	return func(yield func(string) bool) {
		var tuple []byte
		for word := range strings.FieldsSeq(list) {
			if len(tuple) > 0 && tuple[len(tuple)-1] != ',' && word[0] != ',' {
				if !yield(string(tuple)) {
					return
				}
				tuple = tuple[:0]
			}
			tuple = append(tuple, word...)
		}
		if len(tuple) > 0 {
			yield(string(tuple))
		}
	}
}

// axes is the order in which a format writes a position.
type axes string

const (
	lonLat axes = "longitude,latitude"
	latLon axes = "latitude,longitude"
)

// points reads a list of positions, each of which may have a height.
func (order axes) points(list string) ([]Point, error) {
	if strings.Count(list, ",") > 3*maxPositions {
		return nil, ErrTooManyVertices
	}
	var points []Point
	for tuple := range tuples(list) {
		for position := range order.positions(strings.Split(strings.TrimSuffix(tuple, ","), ",")) {
			p, ok := order.point(position)
			if !ok {
				return nil, fmt.Errorf("%.40q is not a position, which is %s with decimal points, and then a space", tuple, order)
			}
			if points = append(points, p); len(points) > maxPositions {
				return nil, ErrTooManyVertices
			}
		}
	}
	return points, nil
}

// positions divides the numbers of a tuple, since some tools put commas between
// the positions too. It does so only where they cannot be decimal commas: in KML
// if every third number is a height of zero, and in CAP if each has a decimal point.
func (order axes) positions(numbers []string) iter.Seq[[]string] {
	size := 3
	if order == latLon {
		size = 2
	}
	joined := len(numbers)%size == 0
	for i, number := range numbers {
		if order == latLon && !strings.Contains(number, ".") || order == lonLat && i%3 == 2 && strings.Trim(number, "0.") != "" {
			joined = false
		}
	}
	if !joined {
		size = len(numbers)
	}
	return slices.Chunk(numbers, size)
}

func (order axes) point(numbers []string) (Point, bool) {
	if len(numbers) != 2 && len(numbers) != 3 {
		return Point{}, false
	}
	first, errFirst := strconv.ParseFloat(numbers[0], 64)
	second, errSecond := strconv.ParseFloat(numbers[1], 64)
	if order == latLon {
		first, second = second, first
	}
	return Point{first, second}, errFirst == nil && errSecond == nil
}

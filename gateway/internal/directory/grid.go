package directory

import (
	"math"

	"mcgw.example/mcgw/gateway/area"
)

// cellsPerDegree makes the finest cells 1.7 km from south to north.
const cellsPerDegree = 64

// cell is a square of longitude and latitude. Each level's are four times as
// wide as those of the level before.
type cell uint64

func cellAt(level int, column, row uint32) cell {
	return cell(level)<<32 | cell(column)<<16 | cell(row)
}

// locate returns the column and row of the finest cell that holds a point.
func locate(lat, lon float64) (column, row uint32) {
	return uint32((lon + 180) * cellsPerDegree), uint32((lat + 90) * cellsPerDegree)
}

func finestCell(lat, lon float64) cell {
	column, row := locate(lat, lon)
	return cellAt(0, column, row)
}

// block is the cells of one level that cover a box.
type block struct {
	level                    int
	west, south, east, north uint32
}

func finestBlock(box area.Box) block {
	var b block
	b.west, b.south = locate(box.South, box.West)
	b.east, b.north = locate(box.North, box.East)
	return b
}

func (b block) coarser() block {
	return block{b.level + 1, b.west / 4, b.south / 4, b.east / 4, b.north / 4}
}

func (b block) size() int { return int(b.east-b.west+1) * int(b.north-b.south+1) }

// cell returns the ith of the block's cells.
func (b block) cell(i int) cell {
	rows := b.north - b.south + 1
	return cellAt(b.level, b.west+uint32(i)/rows, b.south+uint32(i)%rows)
}

func (b block) has(c cell) bool {
	column, row := uint32(uint16(c>>16)), uint32(uint16(c))
	return b.west <= column && column <= b.east && b.south <= row && row <= b.north
}

func (c cell) level() int { return int(c >> 32) }

// centre returns the middle of a cell, and how many metres any point of it is from there at most.
func (c cell) centre() (lat, lon, radius float64) {
	width := float64(int(1)<<(2*c.level())) / cellsPerDegree
	return min((float64(uint16(c))+0.5)*width-90, 90), min((float64(uint16(c>>16))+0.5)*width-180, 180),
		width * math.Sqrt2 / 2 * math.Pi / 180 * earthRadius
}

const earthRadius = 6_371_008.8 // Metres.

func metersBetween(lat1, lon1, lat2, lon2 float64) float64 {
	const radians = math.Pi / 180
	north, east := math.Sin((lat2-lat1)*radians/2), math.Sin((lon2-lon1)*radians/2)
	h := north*north + math.Cos(lat1*radians)*math.Cos(lat2*radians)*east*east
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}

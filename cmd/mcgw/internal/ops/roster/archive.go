package roster

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
	"golang.org/x/net/html/charset"
)

// The limits of a workbook, which is held in memory whole.
const (
	maxUnpacked = 128 << 20
	maxParts    = 2000
	maxCells    = 2_000_000 // With the empty ones to the left of each row's last.
	maxDepth    = 100
	maxText     = 256 << 10 // Of one shared string, which any number of cells may repeat.
	// The library's work grows with the square of these two.
	maxMerges     = 20_000
	maxUnnumbered = 20_000
)

func tooLarge(limit int, what string) error {
	return fmt.Errorf("the workbook has over %d %s; save the sheet as CSV UTF-8, which has no such limit", limit, what)
}

var errDamaged = errors.New("the workbook is damaged or cut short")

// errDisordered refuses what the library would put into the wrong cells, without an error.
var errDisordered = errors.New("the workbook's rows or cells are stored out of order; open it in a spreadsheet, and save it")

func damaged(cause error) error {
	return fmt.Errorf("%w (%.200s); save or fetch it again", errDamaged, printable(cause.Error()))
}

func partName(f *zip.File) string { return strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/")) }

// census counts what a workbook will cost to read.
type census struct {
	cells, merges, unnumbered int
	row, column, width        int    // The cell last seen, and how far its row reaches.
	last                      string // The element last seen.
	inSheet                   bool
	// A program that is no spreadsheet leaves its formulas to be computed on opening.
	formulas, results int
	computeOnLoad     bool
}

func (c *census) uncomputed() bool { return c.computeOnLoad || c.results < c.formulas }

// take lets only a whole workbook of a sane size reach the library,
// which takes a sheet that breaks off for a short one.
func (c *census) take(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return damaged(err)
	}
	if err := refuseArchive(archive); err != nil {
		return err
	}
	if len(archive.File) > maxParts {
		return tooLarge(maxParts, "parts")
	}
	room := uint64(maxUnpacked)
	for _, f := range archive.File {
		if f.UncompressedSize64 > room { // Package zip reads no more than is declared.
			return tooLarge(maxUnpacked>>20, "MiB when unpacked")
		}
		room -= f.UncompressedSize64
	}
	for _, f := range archive.File {
		// Pictures and what other programs keep in a workbook need not be XML, but are counted if they are.
		name := partName(f)
		essential := strings.HasPrefix(name, "xl/") && slices.Contains([]string{".xml", ".rels"}, path.Ext(name))
		if err := c.addPart(f); err != nil && (essential || !errors.Is(err, errDamaged)) {
			return err
		}
	}
	return nil
}

func (c *census) addPart(f *zip.File) error {
	part, err := f.Open()
	if err != nil {
		return damaged(err)
	}
	defer part.Close()
	decoder := xml.NewDecoder(part) // It resolves no entity.
	decoder.CharsetReader = charset.NewReaderLabel
	c.row, c.inSheet = 0, false
	for depth, textStart := 0, int64(0); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damaged(fmt.Errorf("%s: %w", f.Name, err))
		}
		switch element := token.(type) {
		case xml.StartElement:
			if depth++; depth > maxDepth {
				return tooLarge(maxDepth, "levels of XML")
			}
			if element.Name.Local == "si" {
				textStart = decoder.InputOffset()
			}
			if err := c.addElement(element); err != nil {
				return err
			}
		case xml.EndElement:
			if depth--; element.Name.Local == "si" && decoder.InputOffset()-textStart > maxText {
				return tooLarge(maxText>>10, "KiB in one cell")
			}
		}
	}
}

func (c *census) addElement(element xml.StartElement) error {
	switch element.Name.Local {
	case "worksheet":
		c.inSheet = true
	case "row":
		number, _ := strconv.Atoi(attribute(element, "r"))
		if number <= c.row {
			if c.inSheet && number != 0 {
				return errDisordered
			}
			c.unnumbered++
		}
		c.row, c.column, c.width = max(number, c.row+1), 0, 0
	case "c":
		c.column++
		if column, _, err := excelize.CellNameToCoordinates(attribute(element, "r")); err == nil {
			if c.inSheet && column < c.column {
				return errDisordered
			}
			c.column = column
		}
		c.cells += max(c.column-c.width, 1)
		c.width = max(c.width, c.column)
	case "mergeCell":
		c.merges++
	case "f":
		if c.last == "c" {
			c.formulas++
		}
	case "v":
		if c.last == "f" {
			c.results++
		}
	case "calcPr":
		c.computeOnLoad, _ = strconv.ParseBool(attribute(element, "fullCalcOnLoad"))
	}
	c.last = element.Name.Local
	switch {
	case c.cells > maxCells:
		return tooLarge(maxCells, "cells")
	case c.merges > maxMerges:
		return tooLarge(maxMerges, "merged ranges")
	case c.unnumbered > maxUnnumbered:
		return tooLarge(maxUnnumbered, "rows that its writer did not number")
	}
	return nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

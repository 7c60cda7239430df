package roster

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// readWorkbook reads the sheets of an .xlsx file as one roster.
func (r *reader) readWorkbook(data []byte) (err error) {
	var counted census
	if err := counted.take(data); err != nil {
		return err
	}
	defer func() {
		if cause := recover(); cause != nil { // The library trusts the references between a workbook's parts.
			err = damaged(fmt.Errorf("%v", cause))
		}
	}()
	// With both limits equal, no part of the roster goes into a temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data),
		excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return damaged(err)
	}
	defer book.Close()
	names := book.GetSheetList()
	for _, name := range r.Sheets {
		if !slices.ContainsFunc(names, sameSheet(name)) {
			return fmt.Errorf("there is no sheet %q; there are %q", name, names)
		}
	}
	var read []string
	for _, name := range names {
		if len(r.Sheets) > 0 && !slices.ContainsFunc(r.Sheets, sameSheet(name)) {
			continue
		}
		s := &sheet{book: book, name: name, uncomputed: counted.uncomputed(), dateStyles: map[int]bool{}}
		before := len(r.roster.Users)
		if found, err := r.readSheet(s); err != nil {
			return err
		} else if found {
			read = append(read, fmt.Sprintf("%d from %q", len(r.roster.Users)-before, name))
		}
	}
	switch {
	case len(read) == 0:
		return fmt.Errorf("no sheet that is shown, of %q, has a row that %s", names, lacksHeader)
	case len(read) > 1 && len(r.Sheets) == 0:
		r.warnOnce("sheets", "users are read from several sheets: %s; choose among them with --sheet", strings.Join(read, ", "))
	}
	return nil
}

func sameSheet(a string) func(string) bool {
	return func(b string) bool { return strings.EqualFold(tidy(a), tidy(b)) }
}

// readSheet reports whether a sheet is a part of the roster, and warns of one
// that has something on it and is not.
func (r *reader) readSheet(s *sheet) (found bool, err error) {
	if err := s.load(); err != nil {
		return false, err
	}
	t, chosen := s.findTable(), len(r.Sheets) > 0
	switch shown, _ := s.book.GetSheetVisible(s.name); { // Loading has checked the name.
	case t.headings == nil && chosen:
		return false, fmt.Errorf("no row of the sheet %q %s", s.name, lacksHeader)
	case t.headings == nil && len(s.rows) > 0:
		r.warnOnce("sheet "+s.name, "the sheet %q is passed over, as no row of it has the heading user", s.name)
		return false, nil
	case t.headings == nil:
		return false, nil
	case !chosen && len(s.book.GetSheetList()) > 1 && !s.hasAddresses(&t): // It may list vehicles by ID.
		r.warnOnce("sheet "+s.name, "the sheet %q is passed over, as it has no MC service ID under its heading", s.name)
		return false, nil
	case !shown && !chosen:
		r.warnOnce("sheet "+s.name, "the sheet %q is passed over, as it is hidden; name it with --sheet to read it", s.name)
		return false, nil
	case !r.readHeader(&t):
		return true, nil
	}
	if err := s.takeMerges(&t); err != nil {
		return true, damaged(err)
	}
	for row := t.header.below(1); row.number <= len(s.rows); row = row.below(1) {
		switch cells, err := s.cells(&t, row.number); {
		case errors.Is(err, errNotComputed):
			r.problems.add("%s: %v", row, err)
		case err != nil:
			return true, damaged(err)
		case t.holdsUser(cells):
			r.readRow(&t, row, cells)
		}
	}
	return true, nil
}

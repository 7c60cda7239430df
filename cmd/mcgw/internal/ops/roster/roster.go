// Package roster owns the files in which people keep users: it reads CSV, JSON
// and workbooks as they are really saved, takes them into a gateway, and writes
// them so that they are safe in a spreadsheet and read back unchanged.
package roster

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Roster is the users of one file.
type Roster struct {
	Users []*adminv1.User
	// Warnings are about what may not have been read as it was meant.
	Warnings []string

	places []place // Where each user is in the file.
}

// Options say what a file does not. Each may be left out.
type Options struct {
	// Encoding names the code page of text that is not Unicode.
	Encoding string
	// Sheets are those of a workbook to read. Without any, all that are shown and have users are read.
	Sheets []string
	// Zone is that of the times which name none.
	Zone *time.Location
}

// Read reads a roster, whose format it tells by content. The error lists the first few problems.
func Read(data []byte, options Options) (*Roster, error) {
	r := &reader{Options: options, roster: new(Roster), byID: map[string]int{}, warned: map[string]bool{}}
	if err := r.read(data); err != nil {
		r.problems.add("%v", err)
	}
	if err := r.problems.err(); err != nil {
		return nil, err
	}
	r.warnOfSpellings()
	return r.roster, nil
}

// reader is a roster that is being read.
type reader struct {
	Options
	roster   *Roster
	problems problems
	byID     map[string]int
	warned   map[string]bool
}

// startsAsJSON does not take a title such as "[draft]" for a list.
var startsAsJSON = regexp.MustCompile(`^\s*(\{|\[\s*[{\]"])`)

// read returns what is wrong with the file as a whole.
func (r *reader) read(data []byte) error {
	if err := refuseBinary(data); err != nil {
		return err
	}
	if isZip(data) {
		return r.readWorkbook(data)
	}
	switch text, err := r.decode(data); {
	case err != nil:
		return err
	case startsAsMarkup.MatchString(text):
		return convertible("a web page or XML, whatever its name says")
	case len(r.Sheets) > 0:
		return errors.New("--sheet is given, but this is not a workbook")
	case startsAsJSON.MatchString(text):
		r.readJSON(text)
	default:
		r.readCSV(text)
	}
	return nil
}

// place is a row of a table, or an entry of a JSON file.
type place struct {
	sheet  string
	unit   string
	number int // From 1.
}

func (p place) String() string {
	if p.sheet != "" {
		return fmt.Sprintf("sheet %q, %s %d", p.sheet, p.unit, p.number)
	}
	return fmt.Sprintf("%s %d", p.unit, p.number)
}

func (p place) below(n int) place { return place{p.sheet, p.unit, p.number + n} }

// warnOnce gives only the first warning of each kind.
func (r *reader) warnOnce(kind, format string, args ...any) {
	if !r.warned[kind] {
		r.warned[kind] = true
		r.roster.Warnings = append(r.roster.Warnings, fmt.Sprintf(format, args...))
	}
}

// add takes an entry whose fields are all in order.
func (r *reader) add(e *entry, at place) {
	user, err := e.finish()
	if err != nil {
		r.problems.add("%s: %v", at, err)
		return
	}
	id, all := user.GetProfile().GetUser(), r.roster
	switch first, seen := r.byID[id]; {
	case !seen:
		r.byID[id] = len(all.Users)
		all.Users, all.places = append(all.Users, user), append(all.places, at)
	case proto.Equal(user, all.Users[first]):
		r.warnOnce("repeat", "%s repeats %s; repeats are passed over", at, all.places[first])
	case at.sheet != all.places[first].sheet:
		r.problems.add("%s: %s is also in %s, with other details; keep one, or choose with --sheet", at, id, all.places[first])
	default:
		r.problems.add("%s: %s is also in %s, with other details; keep one, and join several values with |",
			at, id, all.places[first])
	}
}

// mostListed is how many faults of one sort are named before the rest are counted.
const mostListed = 20

// problems is what is wrong with a roster.
type problems struct {
	first []string
	count int
}

func (p *problems) add(format string, args ...any) {
	if p.count++; p.count <= mostListed {
		p.first = append(p.first, fmt.Sprintf(format, args...))
	}
}

func (p *problems) err() error {
	if p.count == 0 {
		return nil
	}
	list := strings.Join(p.first, "\n  ")
	if more := p.count - len(p.first); more > 0 {
		list += fmt.Sprintf("\n  and %d more", more)
	}
	return fmt.Errorf("nothing was imported:\n  %s", list)
}

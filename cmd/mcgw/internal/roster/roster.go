// Package roster owns the files in which people keep users: it reads CSV and
// JSON as they are really saved, takes them into a gateway, and writes them so
// that they are safe in a spreadsheet and read back unchanged.
package roster

import (
	"fmt"
	"regexp"
	"strings"

	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// Roster is the users of one file.
type Roster struct {
	Users []*adminv1.User
	// Warnings are about what may not have been read as it was meant.
	Warnings []string

	unit     string // What places count: rows or entries.
	places   []int  // Where each user is in the file.
	problems problems
	byID     map[string]int
	warned   map[string]bool
}

// startsAsJSON does not take a title such as "[draft]" for a list.
var startsAsJSON = regexp.MustCompile(`^\s*(\{|\[\s*[{\]"])`)

// Read reads a CSV or JSON roster. encoding names the code page of a file that
// is not Unicode, and may be empty. The error lists the first few problems.
func Read(data []byte, encoding string) (*Roster, error) {
	r := &Roster{byID: map[string]int{}, warned: map[string]bool{}}
	switch text, err := r.decode(data, encoding); {
	case err != nil:
		r.problems.add("%v", err)
	case startsAsJSON.MatchString(text):
		r.unit = "entry"
		r.readJSON(text)
	default:
		r.unit = "row"
		r.readCSV(text)
	}
	if err := r.problems.err(); err != nil {
		return nil, err
	}
	r.byID = nil
	return r, nil
}

func (r *Roster) where(place int) string { return fmt.Sprintf("%s %d", r.unit, place) }

// warnOnce gives only the first warning of each kind.
func (r *Roster) warnOnce(kind, format string, args ...any) {
	if !r.warned[kind] {
		r.warned[kind] = true
		r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
	}
}

// add takes an entry whose fields are all in order.
func (r *Roster) add(e *entry, place int) {
	user, err := e.finish()
	if err != nil {
		r.problems.add("%s: %v", r.where(place), err)
		return
	}
	id := user.GetProfile().GetUser()
	switch first, seen := r.byID[id]; {
	case !seen:
		r.byID[id] = len(r.Users)
		r.Users, r.places = append(r.Users, user), append(r.places, place)
	case proto.Equal(user, r.Users[first]):
		r.warnOnce("repeat", "%s repeats %s; repeats are passed over", r.where(place), r.where(r.places[first]))
	default:
		r.problems.add("%s: %s is also in %s, with other details; keep one, and join several values with |",
			r.where(place), id, r.where(r.places[first]))
	}
}

// problems is what is wrong with a roster.
type problems struct {
	first []string
	count int
}

func (p *problems) add(format string, args ...any) {
	if p.count++; p.count <= 20 {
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

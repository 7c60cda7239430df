package incident

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/words"
)

// The columns. Scripts may go by their order, so a new one goes last.
const (
	colSession = iota
	colRecord
	colTime
	colEndTime
	colUser
	colSystem
	colName
	colDetail
	colReason
	colObstacle
	colToJoin
	colJoined
	colMatches
	colAlias
	colActor
	colFrom
	colTo
	colClause
	colPosition
	colNumber
	columns
)

// record is one row.
type record [columns]string

var header = record{
	colSession: "session", colRecord: "record", colTime: "time", colEndTime: "end_time", colUser: "user", colSystem: "system",
	colName: "name", colDetail: "detail", colReason: "reason", colObstacle: "obstacle", colToJoin: "ms_to_join",
	colJoined: "ms_joined", colMatches: "matches", colAlias: "functional_alias", colActor: "actor", colFrom: "from",
	colTo: "to", colClause: "clause", colPosition: "position", colNumber: "number",
}

// table is the whole report as records, of which the column "record" gives the kind.
type table struct {
	*adminv1.Report
	sheet *sheet
}

// writeCSV puts the longest parts last, since a spreadsheet stops at a million rows.
func writeCSV(w io.Writer, r *adminv1.Report) error {
	t := table{r, newSheet(w)}
	t.sheet.write(header)
	t.summary()
	t.missed()
	t.criteria()
	t.others()
	t.spells()
	t.timeline()
	return t.sheet.close()
}

func (t table) add(kind string, r record) {
	r[colSession], r[colRecord] = t.GetSession().GetSessionId(), kind
	t.sheet.write(r)
}

func (t table) summary() {
	for _, gap := range t.GetSession().GetGaps() {
		t.add("gap", record{
			colTime: stamp(gap.GetStartTime()), colEndTime: stamp(gap.GetEndTime()), colSystem: t.GetSystem(),
			colName: "This record is incomplete", colDetail: gap.GetCause(),
		})
	}
	for _, f := range facts(t.Report) {
		t.add("session", record{colName: f.name, colDetail: f.value})
	}
	totals := t.GetTotals()
	t.add("total", record{colName: "Missed", colNumber: fmt.Sprint(totals.GetMissed())})
	t.add("total", record{colName: "Reached", colNumber: fmt.Sprint(totals.GetReached())})
	t.add("total", record{colName: "Median time to join", colToJoin: milliseconds(totals.GetMedianTimeToJoin())})
	t.add("total", record{colName: "Longest time to join", colToJoin: milliseconds(totals.GetLongestTimeToJoin())})
}

func (t table) missed() {
	for _, u := range usersWho(t.Report, adminv1.Reach_REACH_MISSED) {
		t.add("missed", record{
			colTime: stamp(u.GetWantedTime()), colUser: u.GetUser(), colSystem: u.GetSystem(),
			colObstacle: words.Enum(u.GetObstacle()), colDetail: cause(u),
		})
	}
	for _, f := range t.GetShortfalls() {
		t.add("shortfall", record{
			colTime: stamp(f.GetStartTime()), colEndTime: stamp(f.GetEndTime()), colSystem: f.GetSystem(), colDetail: f.GetCause(),
		})
	}
	for _, system := range t.GetSession().GetSystems() {
		if note := systemNote(system); note != "" {
			t.add("system", record{colSystem: system.GetSystem(), colDetail: note})
		}
	}
}

func (t table) criteria() {
	for _, v := range t.GetCriteria() {
		r := record{
			colTime: stamp(v.GetCreateTime()), colNumber: fmt.Sprint(v.GetVersion()), colActor: author(v),
			colName: "resulting", colDetail: terms(v.GetCriteria()),
		}
		t.add("criteria", r)
		if asked := v.GetAskedCriteria(); asked != nil {
			r[colName], r[colDetail] = "asked", terms(asked)
			t.add("criteria", r)
		}
	}
}

// others adds the users who were not missed.
func (t table) others() {
	for _, reach := range []adminv1.Reach{adminv1.Reach_REACH_NOT_KNOWN, adminv1.Reach_REACH_REACHED, adminv1.Reach_REACH_NOT_WANTED} {
		for _, u := range usersWho(t.Report, reach) {
			t.add(words.Enum(reach), record{
				colTime: stamp(u.GetWantedTime()), colEndTime: stamp(u.GetJoinTime()), colUser: u.GetUser(), colSystem: u.GetSystem(),
				colToJoin: milliseconds(u.GetTimeToJoin()), colJoined: milliseconds(u.GetTimeJoined()),
			})
		}
	}
}

func (t table) spells() {
	for _, u := range t.GetUsers() {
		for _, s := range u.GetSpells() {
			t.add("spell", record{
				colTime: stamp(s.GetStartTime()), colEndTime: stamp(s.GetEndTime()), colUser: u.GetUser(), colSystem: u.GetSystem(),
				colName: words.Enum(s.GetState()), colReason: words.Enum(s.GetReason()), colObstacle: words.Enum(s.GetObstacle()),
				colMatches: strconv.FormatBool(s.GetMatches()), colAlias: s.GetFunctionalAlias(), colActor: s.GetMarkedBy(),
				colPosition: place(s.GetPosition()),
			})
		}
	}
}

// timeline gives an event a row for each user, so that a filter on a user finds it.
func (t table) timeline() {
	for i, e := range t.GetEvents() {
		r := record{
			colTime: stamp(e.GetEventTime()), colNumber: strconv.Itoa(i + 1), colName: e.GetType(),
			colDetail: list("; ", e.GetDetail(), unnamed(e)), colActor: e.GetActor(),
			colFrom: party(e.GetFrom()), colTo: party(e.GetTo()), colClause: e.GetClause(),
		}
		if len(e.GetUsers()) == 0 {
			t.add("event", r)
		}
		for _, r[colUser] = range e.GetUsers() {
			t.add("event", r)
		}
	}
}

// stamp sorts as text, and no spreadsheet moves it into its own zone or drops its hours.
func stamp(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return t.AsTime().Format("2006-01-02T15:04:05.000Z")
}

// milliseconds are whole, since the decimal mark depends on the spreadsheet's language.
func milliseconds(d *durationpb.Duration) string {
	if d == nil {
		return ""
	}
	return strconv.FormatInt(d.AsDuration().Round(time.Millisecond).Milliseconds(), 10)
}

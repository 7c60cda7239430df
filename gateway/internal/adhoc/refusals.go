package adhoc

import (
	"cmp"
	"fmt"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

// warning is a 3GPP warning number, for MCPTT and MCVideo, and for MCData.
type warning struct{ call, data int32 }

var warnings = map[refusal.Reason]warning{
	refusal.NotSupported:                {186, 239},
	refusal.CannotDetermineParticipants: {187, 240},
	refusal.NotAllowedToParticipate:     {188, 241},
	refusal.TooManyParticipants:         {189, 242},
	refusal.UnknownSession:              {195, 247},
	refusal.NotInterconnected:           {179, 179},
}

// The warnings that depend on more than the reason.
var (
	mayNotInitiate = warning{185, 238}
	mayNotModify   = warning{190, 243}
	byThePartner   = warning{180, 180}
)

// on gives a refusal the warning's number for a service.
func (w warning) on(service adhocv1.Service, e *refusal.Error) *refusal.Error {
	switch service {
	case adhocv1.Service_SERVICE_MCPTT, adhocv1.Service_SERVICE_MCVIDEO:
		e.Warning = w.call
	case adhocv1.Service_SERVICE_MCDATA:
		e.Warning = w.data
	}
	return e
}

func refuse(service adhocv1.Service, reason refusal.Reason, format string, args ...any) *refusal.Error {
	return warnings[reason].on(service, refusal.New(reason, format, args...))
}

func refusePartner(service adhocv1.Service, format string, args ...any) *refusal.Error {
	return byThePartner.on(service, refusal.New(refusal.NotInterconnected, format, args...))
}

func invalid(format string, args ...any) *refusal.Error {
	return refusal.New(refusal.Invalid, format, args...)
}

// Warn adds a service's warning number to a refusal from outside the procedures.
func Warn(service adhocv1.Service, err error) error {
	if e := refusal.From(err); e != nil {
		return refuse(service, e.Reason, "%s", e.Message)
	}
	return err
}

// shortened bounds the size of another system's refusal.
func shortened(r *adhocv1.Refusal) *adhocv1.Refusal {
	if r == nil {
		return nil
	}
	return &adhocv1.Refusal{
		Reason: fmt.Sprintf("%.64s", r.GetReason()), Message: fmt.Sprintf("%.300s", r.GetMessage()), Warning: r.GetWarning(),
	}
}

func unknownSession(id string) *refusal.Error {
	return refusal.New(refusal.UnknownSession, "there is no session %.80q here", id)
}

// ParseID parses the ID in a request's field.
func ParseID(field, text string) (mcid.ID, error) {
	if text == "" {
		return "", invalid("%s is missing", field)
	}
	id, err := mcid.Parse(text)
	if err != nil {
		return "", invalid("%s: %v", field, err)
	}
	return id, nil
}

// userOf parses the ID of a user for whom only the given system may speak.
func (t *Terms) userOf(system mcid.System, field, text string) (mcid.ID, error) {
	id, err := ParseID(field, text)
	if err == nil && t.SystemOf(id) != system {
		return "", refusal.New(refusal.NotAuthorized,
			"%s: %s is not in a domain of %s, which may speak only for its own users", field, id, system)
	}
	return id, err
}

// OwnUser parses the ID of one of this system's users.
func (t *Terms) OwnUser(field, text string) (mcid.ID, error) { return t.userOf(t.Self, field, text) }

func checkSize(field string, size, limit int, unit string) error {
	if size > limit {
		return invalid("%s has %d %s; the limit is %d", field, size, unit, limit)
	}
	return nil
}

// Texts returns IDs as a message carries them.
func Texts[S ~string](ids []S) []string {
	texts := make([]string, len(ids))
	for i, id := range ids {
		texts[i] = string(id)
	}
	return texts
}

// RefusedRecord says why one record of a batch was not taken.
func RefusedRecord(index int, err error) *adhocv1.RefusedRecord {
	return &adhocv1.RefusedRecord{Index: int32(index), Refusal: cmp.Or(refusal.From(err), invalid("%v", err)).Proto()}
}

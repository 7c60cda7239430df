package access

import (
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protopath"
	"google.golang.org/protobuf/reflect/protorange"
	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
)

// maySee refuses a blind caller what would give positions away and cannot be sifted.
// A blind operator may preview areas, since starting a session would tell as much.
func (c call) maySee(request proto.Message) error {
	preview, _ := request.(*adminv1.PreviewCriteriaRequest)
	switch {
	case !c.Blind:
	case c.method == adminv1.AdminService_Backup_FullMethodName:
		return refusal.New(refusal.NotAuthorized, "%s may not see positions, and a backup can hold some", c.Name)
	case c.Kind == Viewer && len(preview.GetCriteria().GetAreas()) > 0:
		return refusal.New(refusal.NotAuthorized, "%s may not see positions, and a preview of an area tells who is in it", c.Name)
	case c.Kind == Viewer && preview.GetCriteria().GetText() != "":
		return refusal.New(refusal.NotAuthorized, "%s may not see positions, and criteria as text can name an area; give them as terms", c.Name)
	}
	return nil
}

// AsSeenBy returns a reply, or for a blind caller a copy of it without any position.
// Every reply passes through it, so a field that is added later is hidden too.
func AsSeenBy[M proto.Message](caller Caller, reply M) M {
	if !caller.Blind {
		return reply
	}
	position := (*adhocv1.Position)(nil).ProtoReflect().Descriptor()
	reply = proto.CloneOf(reply)
	_ = protorange.Range(reply.ProtoReflect(), func(path protopath.Values) error { // The function never fails.
		if m, ok := path.Index(-1).Value.Interface().(protoreflect.Message); ok {
			for field := range m.Range {
				if field.Message() == position {
					m.Clear(field)
				}
			}
		}
		return nil
	})
	return reply
}

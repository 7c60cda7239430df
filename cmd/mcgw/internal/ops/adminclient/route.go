package adminclient

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/timestamppb"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
)

// route is a call in the terms of HTTP.
type route struct {
	verb   string
	target string
	body   []byte
}

// routeOf applies the annotation of a method, given by its full gRPC name.
func routeOf(fullMethod string, request proto.Message) (route, error) {
	service := adminv1.File_mcgw_admin_v1_admin_proto.Services().ByName("AdminService")
	method := service.Methods().ByName(protoreflect.Name(path.Base(fullMethod)))
	rule := proto.GetExtension(method.Options(), annotations.E_Http).(*annotations.HttpRule)

	r := route{verb: http.MethodGet, target: rule.GetGet()}
	if rule.GetPost() != "" {
		r = route{verb: http.MethodPost, target: rule.GetPost()}
	}
	message, query := request.ProtoReflect(), url.Values{}
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		switch variable := "{" + field.TextName() + "}"; {
		case strings.Contains(r.target, variable):
			value := message.Get(field).String()
			// These would turn the path into that of another method.
			if strings.Trim(value, ".") == "" || strings.ContainsAny(value, "/:") {
				return route{}, refusal.New(refusal.Invalid, "%.80q is not a valid %s", value, field.Name())
			}
			r.target = strings.Replace(r.target, variable, url.PathEscape(value), 1)
		case r.verb == http.MethodGet && message.Has(field):
			query.Set(field.TextName(), parameter(message.Get(field)))
		}
	}
	if len(query) > 0 {
		r.target += "?" + query.Encode()
	}
	var err error
	if r.verb == http.MethodPost {
		r.body, err = protojson.MarshalOptions{UseProtoNames: true}.Marshal(request)
	}
	return r, err
}

// parameter writes a field's value for a query.
func parameter(value protoreflect.Value) string {
	if message, ok := value.Interface().(protoreflect.Message); ok {
		if at, ok := message.Interface().(*timestamppb.Timestamp); ok {
			return at.AsTime().Format(time.RFC3339Nano)
		}
	}
	return fmt.Sprint(value.Interface())
}
